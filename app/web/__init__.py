"""The front page: the API's jobs for people, with the same keys and tenants."""

from app.web.routes import router

__all__ = ["router"]
