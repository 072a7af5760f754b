"""The table of profiles, whose columns, unlike those of other tables, are named by its author."""
