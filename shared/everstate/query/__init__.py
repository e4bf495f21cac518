"""The one query engine: conditions, order, paging and summaries over any collection, now or in the past."""
