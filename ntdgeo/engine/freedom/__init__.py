"""Freedom from infection: from surveys to villages to areas, and the surveys that would show it."""
