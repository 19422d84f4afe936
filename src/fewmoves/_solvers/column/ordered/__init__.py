"""Numbers, dates and ordered categories: values are matched to slots."""
