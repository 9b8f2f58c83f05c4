import { readdirSync, readlinkSync } from 'node:fs';

/** Sockets that were opened without close-on-exec. Whatever starts a child must cover these. */
export const inheritable = new Set<number>();

function openSockets(): number[] {
  return readdirSync('/proc/self/fd')
    .map(Number)
    .filter((descriptor) => {
      try {
        return readlinkSync(`/proc/self/fd/${descriptor}`).startsWith('socket:');
      } catch {
        // The listing's own descriptor is closed by now.
        return false;
      }
    });
}

/** Notes the sockets that `open` leaves behind, for a library that does not tell their numbers. */
export function trackInheritable<T>(open: () => T): { opened: T; forget: () => void } {
  const before = new Set(openSockets());
  const opened = open();
  const added = openSockets().filter((descriptor) => !before.has(descriptor));
  for (const descriptor of added) inheritable.add(descriptor);
  return { opened, forget: () => added.forEach((descriptor) => inheritable.delete(descriptor)) };
}
