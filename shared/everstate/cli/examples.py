"""The examples that end each command's help. Together, a command's show every option that is its own."""

import textwrap

import click

_COMMIT = "01a2a442-4f84-70f1-a863-654c5ccecd7c"

EXAMPLES = {
    "": """
        everstate serve
        eval "$(everstate env)"
        everstate query -h
        everstate --version
        everstate collections --url https://data.example.com --token "$SECRET"
        everstate key list --data ~/stores/shop --tenant acme
        everstate key list --stack everstate
    """,
    "serve": """
        everstate serve
        everstate serve --port 8080 --workers 2 --quiet
        everstate serve --host 0.0.0.0 --front-end http://laptop.local:8000
        everstate serve --processors shop.py --grpc-port 9090
        everstate serve --open-sign-up --issuer https://clerk.example.com
        everstate serve --dynamodb-endpoint http://127.0.0.1:8001 --table shop
    """,
    "env": """
        eval "$(everstate env)"
        everstate env bob --no-admin --tenant acme
    """,
    "demo": "everstate demo",
    "bridge": """
        everstate bridge --stack everstate
        everstate bridge --stack everstate --host 0.0.0.0 --port 9443 \\
          --tls-cert chain.pem --tls-key key.pem
    """,
    "invoke": "everstate invoke entities --event events/entities.json",
    "openapi": "everstate openapi --output openapi.json",
    "project": "everstate project create Shop",
    "project create": "everstate project create 'Water points'",
    "project list": "everstate project list --json",
    "import": """
        everstate import wells.csv --project 1 --dataset wells --key code
        everstate import wells.xlsx --project 1 --dataset wells --sheet March \\
          --label Name --dry-run
        everstate import old.csv --project 1 --dataset wells --encoding cp1252 \\
          --skip totals --accept rounded-numbers
        everstate import all.csv --project 1 --dataset wells --key code \\
          --delete-missing --yes
    """,
    "export": """
        everstate export wells -o wells.xlsx
        everstate export order --at yesterday --filter 'total gt 10' -o big.csv
        everstate export wells --search north --history -o north.parquet
        everstate export --project 1 --dataset wells -o wells.geojson
    """,
    "collections": "everstate collections --json",
    "query": """
        everstate query order --filter 'total gt 10' --order 'total desc' -n 5
        everstate query wells --search 'nor*' --fields label,depth --at '2h ago'
        everstate query order --by region --sum total --avg total
        everstate query order --min total --max total --json
    """,
    "log": """
        everstate log wells
        everstate log wells --limit 0 --json
    """,
    "diff": f"""
        everstate diff wells
        everstate diff wells {_COMMIT}
        everstate diff wells --from 2026-12-01 --to yesterday --limit 0 --json
    """,
    "undo": f"""
        everstate undo wells
        everstate undo wells {_COMMIT} --dry-run --json
        everstate undo wells --on-conflict skip --note 'Wrong file' --yes
    """,
    "rewind": """
        everstate rewind wells '2h ago'
        everstate rewind wells --at 'yesterday 14:30' --dry-run --json
        everstate rewind order today --on-conflict skip --note 'Bad script' --yes
    """,
    "token": """
        everstate token alice
        everstate token ada --admin --name 'Ada Lovelace' --email ada@example.org
    """,
    "user": "everstate user invite ada@example.org",
    "user invite": "everstate user invite ada@example.org --name 'Ada Lovelace' --admin",
    "user list": "everstate user list --admin",
    "user remove": "everstate user remove ada@example.org",
    "key": "everstate key create --admin",
    "key create": """
        everstate key create --admin --stack everstate
        everstate key create --name 'Nightly import' --user alice
    """,
    "key list": "everstate key list --tenant acme",
    "key revoke": "everstate key revoke key_5f1c0a9e7b3d42c68e10f4a7",
    "account": "everstate account deactivate alice",
    "account deactivate": "everstate account deactivate alice --tenant acme",
    "account reactivate": "everstate account reactivate alice --tenant acme",
    "account list": "everstate account list",
    "init": """
        everstate init my-stack
        everstate init my-stack --upgrade --force
    """,
    "check": """
        everstate check --stack everstate
        everstate check --wait 30 --user-token "$CLERK_TOKEN"
    """,
    "verify": "everstate verify --stack everstate",
    "rebuild": "everstate rebuild",
    "backup": "everstate backup monday.backup",
    "restore": "everstate restore monday.backup --data copy",
}


def attach(command: click.Command, path: str = "") -> None:
    lines = textwrap.dedent(EXAMPLES[path]).strip()
    command.epilog = f"\b\nExample{'s' * (lines.count('everstate ') > 1)}:\n{textwrap.indent(lines, '  ')}"
    for name, inner in command.commands.items() if isinstance(command, click.Group) else ():
        attach(inner, f"{path} {name}")
