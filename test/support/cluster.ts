import { execFileSync } from 'node:child_process';
import { asNobody, until } from './lab.js';

export const INITDB = '/usr/lib/postgresql/*/bin/initdb';

/** A PostgreSQL of the lab's own, on every address of its private network. It refuses to run as root. */
export async function startPostgres(lab) {
  const bin = execFileSync('sh', ['-c', `dirname "$(ls -d ${INITDB} | tail -n 1)"`], { encoding: 'utf8' }).trim();
  lab.sh('mkdir pg; chown 65534 pg');
  lab.sh(
    `${bin}/initdb --no-sync -A trust -U lastseen -E UTF8 -D pg && echo 'host all all all trust' >> pg/pg_hba.conf`,
    asNobody(),
  );
  const postgres = {
    url: (host) => `postgres://lastseen:s3cret@${host}/postgres`,
    query: (sql) => lab.sh(`${bin}/psql -Atq -h 127.0.0.1 -U lastseen postgres -c "${sql}"`).trim(),
    async start() {
      postgres.server = lab.spawn([...asNobody(), `${bin}/postgres`, '-D', 'pg', '-h', '*', '-k', '']);
      await until('PostgreSQL', () => postgres.server.stderr.includes('ready to accept'));
    },
    stop: () => postgres.server.stop('SIGQUIT'),
  };
  lab.cleanups.push(postgres.stop);
  await postgres.start();
  return postgres;
}
