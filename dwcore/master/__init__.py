"""Columns, mastercuts, the varhistory and the restricted master LP."""
