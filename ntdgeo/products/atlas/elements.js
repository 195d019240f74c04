// Users' text only ever becomes a text node.
const byId = name => document.getElementById("atlas-" + name);
const data = JSON.parse(byId("data").textContent);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);
const swatch = ([label, colour]) => html("span", {}, html("i", {style: "background:" + colour}), label);
