// npm run bench -- [SECTION...] [--other PROGRAM] [--sizes N,N] [--engines NAME,NAME] [--families 4,6]
import { readFileSync } from 'node:fs';
import { cpus, release } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { small, together } from './daemon.js';
import { flood } from './flood.js';
import { sweep, targets } from './probes.js';
import { receive } from './receive.js';
import { adding, cluster, page } from './scale.js';

const SECTIONS = { receive, small, together, flood, sweep, targets, page, adding, cluster };

const text = (fallback) => ({ type: 'string', default: fallback });
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    other: text(''),
    sizes: text('1,10000,100000,1000000'),
    engines: text('batch,raw-socket'),
    families: text('4,6'),
  },
});
const options = {
  other: values.other && resolve(process.env.INIT_CWD ?? '', values.other),
  sizes: values.sizes.split(',').map(Number),
  engines: values.engines.split(','),
  families: values.families.split(',').map(Number),
};

// These would add their own start-up time and memory to every Node that is measured.
delete process.env.NODE_OPTIONS;
delete process.env.NODE_EXTRA_CA_CERTS;

const unknown = positionals.find((name) => !(name in SECTIONS));
if (unknown || cpus().length < 2) {
  console.error(
    unknown
      ? `There is no section "${unknown}". Choose from: ${Object.keys(SECTIONS).join(', ')}.`
      : 'The benchmark needs two cores.',
  );
  process.exit(2);
}
const buffer = readFileSync('/proc/sys/net/core/rmem_max', 'utf8').trim();
console.log(
  `${cpus().length} × ${cpus()[0].model}, Linux ${release()}, Node ${process.version}, net.core.rmem_max ${buffer}`,
);
for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) await SECTIONS[name](options);
