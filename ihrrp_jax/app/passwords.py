"""The password that opens the app to a network. Only its hash is stored."""

from pathlib import Path

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from platformdirs import user_config_path

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files import disk

SHORTEST = 8


def _file() -> Path:
    return user_config_path("ihrrp_jax") / "app" / "password"


def hashed(password: str) -> str:
    """The hash of a new password."""
    if len(password) < SHORTEST:
        raise InputError(f"The password is too short. Give at least {SHORTEST} characters.")
    return PasswordHasher().hash(password)


def is_right(password: str, known: str) -> bool:
    """Whether a password has a hash."""
    try:
        return PasswordHasher().verify(known, password)
    except (VerificationError, InvalidHashError):
        return False


def stored() -> str | None:
    """The hash that this user has set, if any."""
    return disk.read_bytes(_file()).decode(errors="replace") if _file().exists() else None


def store(known: str) -> None:
    """Keep a hash where only this user can read it."""
    _file().parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    disk.write_bytes(_file(), known.encode())
