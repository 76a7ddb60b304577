"""Where Kibana is, and how to sign in."""

import re
from typing import Any, Self
from urllib.parse import urlsplit

from pydantic import ConfigDict, Field, SecretStr, field_validator, model_validator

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
    api_key: SecretStr | None = None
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
        """Drop the blanks that unset variables leave. YAML reads a password of digits as a number."""
        if not isinstance(given, dict):
            return given
        return {
            key: str(value) if type(value) is int else value
            for key, value in given.items()
            if value != "" or key not in cls.model_fields
        }

    @field_validator("url", "public_url")
    @classmethod
    def _is_url(cls, url: str | None) -> str | None:
        if url is None:
            return None
        url = url.strip().rstrip("/")
        try:
            parts = urlsplit(url)
            sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            sound = False
        if not sound or not re.fullmatch(r"[!-~]+", url) or re.search(r"[@?#]", url):
            raise ValueError("must look like https://kibana.example.com; credentials have keys of their own")
        if re.search(r"/s/[^/]+$|/app/[^/]+$", parts.path):
            raise ValueError("must end before /s/ or /app/; name a space under `space`")
        return url

    @field_validator("api_key")
    @classmethod
    def _fits_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        if key is None:
            return None
        text = key.get_secret_value().strip()  # a key read from a file ends in a newline
        if not re.fullmatch(r"[!-~]+", text):
            raise ValueError("must be the encoded key, or id:key, with no spaces")
        return SecretStr(text)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.api_key and self.username:
            raise ValueError("give either api_key, or username and password, not both")
        if bool(self.username) != bool(self.password):
            raise ValueError("username and password go together")
        return self

    @property
    def space_path(self) -> str:
        """What precedes `/app` and `/api` in this space."""
        return "" if self.space == "default" else f"/s/{self.space}"
