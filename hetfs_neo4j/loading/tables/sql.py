"""A SQL database as a source of tables: a SQLite file, or any database that SQLAlchemy reaches by a URL.

SQLAlchemy is imported only when a database is read. Nothing here writes, and no message holds a password.
"""

import os
import re
import sqlite3
import warnings
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import HetFSError
from ...support.text import missing_extra, printable, quoted
from ..readers import Row
from ..readers.decoding import first_bytes
from ..readers.frames import rows_from_records
from ..spec import TableSpec
from .base import DeclaredKeys, ForeignKey, SourceTable, TableSource, as_path

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection

PASSWORD_VARIABLE = "HETFS_SQL_PASSWORD"
BATCH_ROWS = 2000  # fetched from the database at a time
_EXAMPLE = "postgresql://user@host/database"
_DRIVERS = {"postgresql": "postgresql+psycopg"}  # the one that the extra installs
_URL = re.compile(r"[A-Za-z][\w+:]+:(//|.*:.*@)")  # also a mistyped one, whose password must not be shown as a path
_SECRET_OPTION = re.compile(r"(?i)pass|pwd|secret|token|credential|odbc_connect")
# These queries list what a database shows as tables, but holds only rows of other tables, or an index of them.
_INNER_TABLES = {
    "postgresql": """SELECT nullif(nspname, current_schema()), relname
        FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace WHERE relispartition""",
    "sqlite": """SELECT NULL, part.name FROM sqlite_master AS part, sqlite_master AS whole
        WHERE whole.sql LIKE 'CREATE VIRTUAL TABLE%' AND instr(part.name || '_', whole.name || '_') = 1""",
}


class SqlSource(TableSource):
    """A database. One read-only connection serves all its tables, so that they are read as of one moment."""

    kind = "a database"

    def __init__(self, url: "URL") -> None:
        """Wrap the database at `url` as a source of tables, without connecting."""
        secret_options = [name for name in url.query if _SECRET_OPTION.search(name)]
        self._url = url
        self._secrets = [str(text) for text in (url.password, *map(url.query.get, secret_options)) if text]
        self._is_file = url.get_backend_name() == "sqlite"
        shown = url.difference_update_query(secret_options)._replace(password=None)
        self.location = url.database if self._is_file else shown.render_as_string()
        self.name = Path(url.database or "database").stem
        self._connection: Connection | None = None
        self._cleanup = ExitStack()

    @classmethod
    def open(cls, data: object) -> TableSource | None:
        """Return a source if `data` is a database's URL or the path of a SQLite file, and otherwise None."""
        if type(data).__module__ == "sqlalchemy.engine.url" or is_url(data):
            return cls(_parse_url(data))
        file = as_path(data)
        if file and os.path.isfile(file) and first_bytes(file, 16) == b"SQLite format 3\x00":
            from sqlalchemy import URL

            return cls(URL.create("sqlite", database=str(file)))
        return None

    def tables(self) -> list[SourceTable]:
        """List the tables and views. Views have a `skip_reason`, as do other schemas if the default one has tables."""
        from sqlalchemy import inspect, text

        with self.reading() as connection:
            inspector, dialect = inspect(connection), connection.dialect.name
            schemas: list[str | None] = [None]
            if dialect not in ("sqlite", "mysql", "mariadb", "oracle"):  # where a schema is another database or user
                known = (inspector.default_schema_name, "information_schema", "INFORMATION_SCHEMA", "sys")
                schemas += [schema for schema in inspector.get_schema_names() if schema not in known]
            inner = (
                set(map(tuple, connection.execute(text(_INNER_TABLES[dialect])))) if dialect in _INNER_TABLES else ()
            )
            tables: list[SourceTable] = []
            for schema in schemas:
                reason = "in another schema" if schema and inspector.get_table_names() else ""
                for name in sorted(inspector.get_table_names(schema)):
                    if (schema, name) not in inner:
                        tables.append(SqlTable(self, schema, name, reason))
                views = inspector.get_view_names(schema)
                if dialect == "postgresql":
                    views = views + inspector.get_materialized_view_names(schema)
                tables += [SqlTable(self, schema, name, "a view") for name in sorted(views)]
            return tables

    def path_from(self, folder: Path) -> str | None:
        """Return a SQLite file's path relative to `folder`, or another database's URL without its password."""
        return super().path_from(folder) if self._is_file else self.location

    def close(self) -> None:
        """Close the connection, if there is one."""
        self._connection = None
        self._cleanup.close()

    @contextmanager
    def reading(self, table: str = "") -> Iterator["Connection"]:
        """Yield the connection, and turn the database's errors in the block into a HetFSError that names `table`."""
        from sqlalchemy.exc import DBAPIError, SQLAlchemyError

        try:
            self._connection = self._connection or self._connect()
            yield self._connection
        except SQLAlchemyError as error:
            reason = str(error.orig if isinstance(error, DBAPIError) else error).strip()
            for secret in self._secrets:
                reason = reason.replace(secret, "***")
            reason = printable(reason.partition("\n")[0].rstrip("."))
            if table:
                problem = f"the table {quoted(table)}: {reason}."
            elif self._is_file:
                problem = f"{quoted(self.location)} as a SQLite database: {reason}. Check the file."
            else:
                problem = f"{quoted(self.location)}: {reason}. Check the URL, and the password in {PASSWORD_VARIABLE}."
            raise HetFSError(f"Cannot read {problem}") from None  # the driver's own error may show the password

    def _connect(self) -> "Connection":
        """Open a connection. With SQLite, PostgreSQL and MySQL, the database itself then refuses any write."""
        from sqlalchemy import NullPool, create_engine

        backend = self._url.get_backend_name()
        options: dict[str, Any] = {}
        if self._is_file:
            options = {"creator": lambda: _open_sqlite(Path(self.location or ""))}
        elif backend == "postgresql":
            options = {"isolation_level": "REPEATABLE READ", "execution_options": {"postgresql_readonly": True}}
        url = self._url.set(drivername=_DRIVERS.get(self._url.drivername))
        try:
            engine = create_engine(url, poolclass=NullPool, **options)
        except ImportError as error:
            if url.drivername == "postgresql+psycopg":
                raise HetFSError(missing_extra("PostgreSQL needs psycopg", "postgresql")) from None
            raise HetFSError(
                f"This database needs the driver {error.name}. Install it, or name another, as in mysql+pymysql://."
            ) from None
        connection = self._cleanup.enter_context(engine.connect())
        if backend == "postgresql":
            connection.exec_driver_sql("SET LOCAL DateStyle = ISO")
        elif backend in ("mysql", "mariadb"):
            connection.exec_driver_sql("START TRANSACTION READ ONLY")
        return connection


class SqlTable(SourceTable):
    """A table or view of a database. A row's line in messages is its position in the order of the primary key."""

    def __init__(self, source: SqlSource, schema: str | None, name: str, skip_reason: str) -> None:
        """Describe the table `name` in `schema`, which is None for the default schema, and read nothing yet."""
        self._source = source
        self._schema = schema
        self.name = f"{schema}.{name}" if schema else name
        self.stem = name
        self.location = source.location
        self.skip_reason = skip_reason

    def declared_keys(self) -> DeclaredKeys:
        """Return the table's primary key and foreign keys."""
        return self._structure[1]

    def rows(self, spec: TableSpec, *, everything: bool = False) -> Generator[Row, None, None]:
        """Yield the rows with the columns that `spec` uses, or all columns if `everything`, fetched in batches."""
        import sqlalchemy as sql

        types, keys = self._structure
        key_columns = {*keys.primary, *(name for foreign in keys.foreign for name in foreign.columns)}
        with self._source.reading(self.name) as connection:
            # Columns with no stated type come as the driver gives them, so a value that does not fit is still read.
            columns: dict[str, Any] = {name: sql.column(sql.quoted_name(name, True)) for name in types}
            order = [columns[name] for name in keys.primary]
            for name, column_type in types.items():
                if (
                    re.search("BLOB|BINARY|BYTEA|IMAGE|TSVECTOR", type(column_type).__name__)
                    and name not in key_columns
                ):
                    columns[name] = sql.null()  # no property could use it, and it may be large
                elif connection.dialect.name == "postgresql" and isinstance(column_type, sql.Date | sql.DateTime):
                    columns[name] = sql.cast(columns[name], sql.Text).label(None)  # Python has no infinite dates
            schema = self._schema and sql.quoted_name(self._schema, True)
            table = sql.table(sql.quoted_name(self.stem, True), schema=schema)
            query = sql.select(*columns.values()).select_from(table).order_by(*order)
            are_keys = [name in key_columns for name in columns]
            with connection.execute(query.execution_options(yield_per=BATCH_ROWS)) as result:
                records = (list(map(_plain_value, record, are_keys)) for record in result)
                yield from rows_from_records([name.strip() for name in columns], records, self.name, spec, everything)

    @cached_property
    def _structure(self) -> tuple[dict[str, Any], DeclaredKeys]:
        """The SQLAlchemy type of each column, and the declared keys."""
        from sqlalchemy import inspect
        from sqlalchemy.exc import SAWarning

        with self._source.reading(self.name) as connection, warnings.catch_warnings():
            warnings.simplefilter("ignore", SAWarning)  # about unknown types, whose values are read as text
            inspector = inspect(connection)
            types = {column["name"]: column["type"] for column in inspector.get_columns(self.stem, self._schema)}
            primary = inspector.get_pk_constraint(self.stem, self._schema)["constrained_columns"]
            foreign = []
            for key in inspector.get_foreign_keys(self.stem, self._schema):
                target = key["referred_table"]
                if key["referred_schema"] not in (None, inspector.default_schema_name):
                    target = f"{key['referred_schema']}.{target}"
                foreign.append(ForeignKey(key["constrained_columns"], target, key["referred_columns"]))
        return types, DeclaredKeys(primary, foreign)


def is_url(data: object) -> bool:
    """Return whether the argument is a text that is written like a URL, and names no existing file."""
    return isinstance(data, str) and bool(_URL.match(data)) and not os.path.exists(data)


def _parse_url(given: Any) -> "URL":
    """Parse and check a database's URL. If it has no password, take that from the environment."""
    from sqlalchemy import make_url
    from sqlalchemy.exc import ArgumentError, NoSuchModuleError

    try:
        url = make_url(given)
        is_file = url.get_backend_name() == "sqlite"
        if not is_file and isinstance(given, str) and re.search(r"[@?].*@", given):
            raise ValueError("part of the password would be taken for the host")
    except (ArgumentError, ValueError):
        raise HetFSError(
            f"This is not a database URL such as {_EXAMPLE}. If the password has signs such as @, "
            f"leave it out and put it in {PASSWORD_VARIABLE}."
        ) from None
    if is_file:
        if not os.path.isfile(url.database or ""):
            raise HetFSError(f"There is no file {quoted(url.database or '')}. Check its path.")
        return url
    if url.drivername == "postgres":  # as hosting services write it
        url = url.set(drivername="postgresql")
    try:
        url.get_dialect()
    except NoSuchModuleError:
        raise HetFSError(
            f"{printable(url.drivername)}:// is no SQL database that SQLAlchemy knows. Name one as in {_EXAMPLE}, "
            "download a file before you load it, and name Neo4j after --uri."
        ) from None
    return url if url.password else url.set(password=os.environ.get(PASSWORD_VARIABLE) or None)


def _open_sqlite(file: Path) -> sqlite3.Connection:
    """Open a SQLite file for reading only, in a transaction, so that all tables are read as of one moment."""
    connection = sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)
    connection.execute("BEGIN")
    return connection


def _plain_value(value: Any, is_key: bool) -> Any:
    """Convert a driver's value to what an export would hold: a time with its hours, and a binary key as hex digits."""
    if isinstance(value, datetime):
        return str(value)
    if isinstance(value, bytes | memoryview):
        return value.hex() if is_key else bytes(value)
    return value
