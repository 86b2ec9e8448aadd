"""The site file's `[[alarms]]` tables: a condition, and the alarm that it raises."""

from typing import Annotated, Any

from pydantic import Field

from daemon.errors import InputError
from daemon.monitor.alarms.alarm import alarm_key
from daemon.monitor.conditions.condition import Condition
from daemon.monitor.conditions.registry import read_condition
from daemon.site.contacts import RuleLevel
from daemon.site.fields import Name, Seconds, Table
from daemon.site.model import Site
from daemon.site.parsing import read_table
from daemon.site.quantities import some_of


class Rule(Table):
    name: Name
    asset: Name
    level: RuleLevel
    action: str | None = None
    on_delay: Seconds = 0.0
    off_delay: Seconds = 0.0
    condition: Condition
    """Made of all the table's other keys."""

    @property
    def key(self) -> str:
        return alarm_key(self.condition.when, self.level, self.asset, None, self.name)


class _Assets(Table):
    assets: Annotated[list[Name], Field(min_length=1)]


def read_rules(site: Site) -> list[Rule]:
    rules: dict[tuple[str, str], Rule] = {}
    for number, table in enumerate(site.alarms, start=1):
        key = f"alarms[{table.get('name') or number}]"
        for own, asset_key in _for_each_asset(table, key):
            rule = _read_rule(own, key)
            if rule.asset not in site.assets:
                known = some_of(list(site.assets), most=20)
                raise InputError(
                    f"{asset_key}: no sensor is on {rule.asset!r}; the assets are {known}"
                )
            if rules.setdefault((rule.asset, rule.name), rule) is not rule:
                raise InputError(
                    f"{key}.name: {rule.asset!r} has two rules of this name; rename one"
                )
            try:
                rule.condition.check(rule.asset, site.assets[rule.asset])
            except ValueError as error:
                where = f" (on {rule.asset})" * ("assets" in table)
                raise InputError(f"{key}.{error}{where}") from None
    return list(rules.values())


def _for_each_asset(table: dict[str, Any], key: str) -> list[tuple[dict[str, Any], str]]:
    if "assets" not in table:
        return [(table, f"{key}.asset")]
    rest = {name: value for name, value in table.items() if name != "assets"}
    if "asset" in table:
        raise InputError(f"{key}.assets: give either asset or assets")
    assets = read_table(_Assets, {"assets": table["assets"]}, key).assets
    return [(rest | {"asset": asset}, f"{key}.assets") for asset in dict.fromkeys(assets)]


def _read_rule(table: dict[str, Any], key: str) -> Rule:
    own = {name: table[name] for name in Rule.model_fields.keys() - {"condition"} if name in table}
    condition = read_condition({name: table[name] for name in table if name not in own}, key)
    return read_table(Rule, own | {"condition": condition}, key)
