"""`$metadata`: a dataset's columns, and what the service can do with them."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from everstate.families.datasets import names
from everstate.families.datasets.catalog import Dataset

from .odata_rows import SYSTEM_TYPES

_EDMX = "http://docs.oasis-open.org/odata/ns/edmx"
_EDM = "http://docs.oasis-open.org/odata/ns/edm"
_SYSTEM_SCHEMA = "org.opendatakit.entity"
_CAPABILITIES = "Org.OData.Capabilities.V1"


def edmx(dataset: Dataset) -> bytes:
    root = Element("edmx:Edmx", {"xmlns:edmx": _EDMX, "Version": "4.0"})
    services = SubElement(root, "edmx:DataServices")
    system = SubElement(_schema(services, _SYSTEM_SCHEMA), "ComplexType", Name="metadata")
    _add_properties(system, SYSTEM_TYPES)
    identifier = names.identifier(dataset.name)
    namespace = f"org.opendatakit.user.{identifier}"
    schema = _schema(services, namespace)
    row = SubElement(schema, "EntityType", Name="Entities")
    SubElement(SubElement(row, "Key"), "PropertyRef", Name="__id")
    _add_properties(row, {"__id": "Edm.String", "__system": f"{_SYSTEM_SCHEMA}.metadata", "label": "Edm.String"})
    _add_properties(row, {each.odata_name: "Edm.String" for each in dataset.properties})
    container = SubElement(schema, "EntityContainer", Name=identifier)
    _add_capabilities(SubElement(container, "EntitySet", Name="Entities", EntityType=f"{namespace}.Entities"))
    indent(root)
    document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return document


def _schema(services: Element, namespace: str) -> Element:
    return SubElement(services, "Schema", xmlns=_EDM, Namespace=namespace)


def _add_properties(parent: Element, types: dict[str, str]) -> None:
    for name, kind in types.items():
        SubElement(parent, "Property", Name=name, Type=kind)


def _add_capabilities(entity_set: Element) -> None:
    """Tells Power Query not to count on more than the basics when it folds a step into the request."""
    minimal = SubElement(entity_set, "Annotation", Term=f"{_CAPABILITIES}.ConformanceLevel")
    minimal.set("EnumMember", f"{_CAPABILITIES}.ConformanceLevelType/Minimal")
    SubElement(entity_set, "Annotation", Term=f"{_CAPABILITIES}.BatchSupported", Bool="false")
