"""The surveys and covariates of a prevalence map."""
