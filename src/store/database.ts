import type libsqlTypes from 'libsql';
import { require } from '../common/require.js';

export type Parameter = string | number | Buffer | null;

/** The little of SQLite that the store uses. */
export interface Database {
  exec(sql: string): void;
  run(sql: string, ...parameters: Parameter[]): void;
  rows<Row extends unknown[]>(sql: string, ...parameters: Parameter[]): Row[];
  close(): void;
}

export function openDatabase(path: string): Database {
  const Libsql = require('libsql') as typeof libsqlTypes;
  const connection = new Libsql(path);
  const statements = new Map<string, libsqlTypes.Statement>();
  const use = <T>(sql: string, run: (statement: libsqlTypes.Statement) => T): T => {
    const statement = statements.get(sql) ?? connection.prepare(sql);
    // One that has failed repeats its error, so only one that worked is kept.
    statements.delete(sql);
    const result = run(statement);
    statements.set(sql, statement);
    return result;
  };
  return {
    exec: (sql) => void connection.exec(sql),
    run: (sql, ...parameters) => void use(sql, (statement) => statement.run(parameters)),
    rows: <Row>(sql: string, ...parameters: Parameter[]) =>
      use(sql, (statement) => statement.raw().all(parameters) as Row[]),
    close: () => void connection.close(),
  };
}

export function readNumber(database: Database, sql: string, ...parameters: Parameter[]): number {
  return database.rows<[number | null]>(sql, ...parameters)[0]?.[0] ?? 0;
}
