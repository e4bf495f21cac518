"""A text file that stands in for everyone's inbox."""

import os
from email.utils import formatdate

from everstate.local.folder import DataFolder

_INVITATION = "You have been invited to everstate. Choose your password within 7 days:"
_RESET = "Someone asked to reset your password. If that was you, choose a new one within an hour:"


class FileMail:
    def __init__(self, folder: DataFolder) -> None:
        self.path = folder.mail
        self._folder = folder

    def invite(self, address: str, token: str) -> None:
        self._send(address, "Your invitation to everstate", _INVITATION, token)

    def offer_reset(self, address: str, token: str) -> None:
        self._send(address, "Reset your everstate password", _RESET, token)

    def _send(self, address: str, subject: str, text: str, token: str) -> None:
        link = f"{self._folder.front_end}/reset-password?token={token}"
        message = f"To: {address}\nDate: {formatdate(usegmt=True)}\nSubject: {subject}\n\n{text}\n\n{link}\n\n"
        with open(self.path, "ab", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(message.encode())
