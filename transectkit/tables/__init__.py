"""The one reader of tables: which column means what, and what its cells hold. docs/tables.md has the rules."""
