"""Where Kibana is, and how to sign in."""

import re
from typing import Any, Self
from urllib.parse import urlsplit

from pydantic import ConfigDict, Field, SecretStr, field_validator, model_validator

from logquake.config.credentials import ApiKey, check_one_way, plain_url, tidied
from logquake_detectors.settings import Settings


class KibanaSettings(Settings):
    """Where Kibana is, and how to sign in."""

    model_config = ConfigDict(hide_input_in_errors=True)

    url: str
    """The address of Kibana with any base path, such as `https://kibana.example.com`."""
    public_url: str | None = None
    """The address that people open, for links in findings and notifications; otherwise `url`."""
    space: str = Field("default", pattern=r"^[a-z0-9_-]+$")
    """The id of the space that holds the dashboards and rules. It must exist."""
    api_key: ApiKey | None = None
    """An API key, encoded or as `id:key`. With no credentials here, those of `elasticsearch` are used."""
    username: str | None = None
    """The user, for basic authentication."""
    password: SecretStr | None = None
    """That user's password."""
    ca_certs: str | None = None
    """A PEM file with the authority that signed Kibana's certificate; otherwise the public ones are trusted, and
    that of `elasticsearch.ca_certs`."""

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        return tidied(cls, given) if isinstance(given, dict) else given

    @field_validator("url", "public_url")
    @classmethod
    def _is_url(cls, url: str | None) -> str | None:
        if url is None:
            return None
        url = plain_url(url, "must look like https://kibana.example.com; credentials have keys of their own")
        if re.search(r"/s/[^/]+$|/app/[^/]+$", urlsplit(url).path):
            raise ValueError("must end before /s/ or /app/; name a space under `space`")
        return url

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        check_one_way(self.api_key, self.username, self.password)
        return self

    @property
    def space_path(self) -> str:
        """What precedes `/app` and `/api` in this space."""
        return "" if self.space == "default" else f"/s/{self.space}"
