import { readFileSync } from 'node:fs';
import { ROOT, until } from './lab.js';

export const CONTAINER_NEEDS = ['root', 'systemd-nspawn'];

/**
 * Real systemd on the host's read-only /usr, with everything else in memory. It shares the lab's private network, has
 * this checkout at /opt/lastseen and this Node at /opt/node, and sees the lab's directory at /lab.
 */
export async function bootContainer(lab) {
  const mounts = [
    `--bind-ro=${ROOT}:/opt/lastseen`,
    `--bind-ro=${process.execPath}:/opt/node`,
    `--bind=${lab.directory}:/lab`,
  ];
  const boot = ['--unit=basic.target', 'systemd.firstboot=off', 'systemd.mask=systemd-networkd-wait-online.service'];
  const options = [
    '-q',
    '--register=no',
    '--keep-unit',
    '--volatile=yes',
    '--link-journal=no',
    '--console=read-only',
    `--machine=lastseen-${process.pid}`,
  ];
  const nspawn = lab.spawn(['systemd-nspawn', ...options, '-D', '/', ...mounts, '-b', '--', ...boot], {
    env: { SYSTEMD_NSPAWN_LOCK: '0' },
  });
  const children = () =>
    readFileSync(`/proc/${nspawn.child.pid}/task/${nspawn.child.pid}/children`, 'utf8').trim().split(' ');
  const init = await until('the container', () =>
    children().find((pid) => pid && lab.sh(`cat /proc/${pid}/comm 2>&1 || true`) === 'systemd\n'),
  );
  lab.cleanups.push(() =>
    nspawn.child.exitCode === null ? process.kill(Number(init), 'SIGKILL') && nspawn.exited : undefined,
  );
  const run = (script) =>
    lab
      .spawn([
        'nsenter',
        '--all',
        '--target',
        init,
        '--root',
        '--wd',
        'env',
        '-i',
        'PATH=/usr/sbin:/usr/bin',
        'sh',
        '-ec',
        `lastseen() { /opt/node /opt/lastseen/dist/cli/main.js "$@"; }\n${script}`,
      ])
      .finish();
  const sh = async (script) => {
    const { code, stdout, stderr } = await run(script);
    if (code !== 0)
      throw new Error(`${script}\n${stdout}${stderr}${(await run('journalctl -n 30 --no-pager')).stdout}`);
    return stdout.trim();
  };
  await until('systemd', async () => (await run('systemctl is-active basic.target')).code === 0);
  return { nspawn, run, sh };
}
