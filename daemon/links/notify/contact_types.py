"""The types of contact, by the site file's `via`."""

from daemon.links.notify.apprise import AppriseContact
from daemon.links.notify.contact import Contact
from daemon.links.notify.sender import Recipients
from daemon.links.notify.topic import TopicContact
from daemon.links.notify.webhook import WebhookContact
from daemon.site.fields import require_extra
from daemon.site.loading import SiteFile, blaming
from daemon.site.parsing import read_kind

CONTACT_TYPES: dict[str, type[Contact]] = {
    "webhook": WebhookContact,
    "apprise": AppriseContact,
    "mqtt": TopicContact,
}


def read_contact(site_file: SiteFile, name: str) -> Contact:
    key = f"contacts.{name}"
    with blaming(site_file.path):
        contact = read_kind(CONTACT_TYPES, "via", site_file.site.contacts[name], key)
        if contact.needs:
            require_extra(f"{key}.via", *contact.needs)
    return contact


def sender_for(site_file: SiteFile, name: str) -> Recipients:
    contact = read_contact(site_file, name)
    with blaming(site_file.path):
        return contact.sender(site_file, f"contacts.{name}")
