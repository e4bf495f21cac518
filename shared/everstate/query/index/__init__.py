"""A collection's column index: Parquet segments in the blob store, named by a pointer row, and a tail in the table.

Only `pointer` and `standing` may be imported where no index is in use: the other modules load DuckDB.
"""
