"""What every route shares: errors, middleware, bodies, paging and the OpenAPI document."""
