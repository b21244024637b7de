"""The JSON Schema of a model file. It knows the keys and their types, but not the physics."""

from typing import Any

from lumon.model.schema import Definition


def model_schema() -> dict[str, Any]:
    schema = Definition.model_json_schema()
    for key in ("start_above", "stop_below", "hold_s"):  # their defaults only mean "not given"
        del schema["$defs"]["Run"]["properties"][key]["default"]
    # A material may also be the name of another file, which loading resolves.
    by_name = schema["properties"]["materials"]["patternProperties"]
    for pattern, material in by_name.items():
        by_name[pattern] = {"anyOf": [material, {"type": "string"}]}
    # Loading resolves a base too, which may give the sections that a model must have.
    schema["properties"]["base"] = {"type": "string"}
    schema["anyOf"] = [{"required": schema.pop("required")}, {"required": ["base"]}]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": "lumon model",
    }
