"""What signing in to the cluster and to Kibana have in common."""

import re
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, SecretStr


def _fits_a_header(key: SecretStr) -> SecretStr:
    text = key.get_secret_value().strip()  # a key read from a file ends in a newline
    if not re.fullmatch(r"[!-~]+", text):
        raise ValueError("must be the encoded key, or id:key, with no spaces")
    return SecretStr(text)


ApiKey = Annotated[SecretStr, AfterValidator(_fits_a_header)]


def tidied(model: type[BaseModel], given: dict[str, Any]) -> dict[str, Any]:
    """Without the blanks that unset variables leave. YAML reads a name or a password of digits as a number."""
    return {
        key: str(value) if type(value) is int and key in ("username", "password", "space") else value
        for key, value in given.items()
        if value != "" or key not in model.model_fields
    }


def plain_url(url: str, complaint: str) -> str:
    """An HTTP address that holds no secret, without a slash at its end."""
    url = url.strip().rstrip("/")
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or not re.fullmatch(r"[!-~]+", url) or re.search(r"[@?#]", url):
        raise ValueError(complaint)
    return url


def check_one_way(api_key: SecretStr | None, username: str | None, password: SecretStr | None) -> None:
    if api_key and username:
        raise ValueError("give either api_key, or username and password, not both")
    if bool(username) != bool(password):
        raise ValueError("username and password go together")
