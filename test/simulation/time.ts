import { promiseHooks } from 'node:v8';
import { VirtualTime } from '../support/virtual-time.js';

let hasSettled = false;
promiseHooks.onSettled(() => (hasSettled = true));

/** Virtual time that stands still for any promise, even one that lastseen settles without waiting for a timer. */
export class Time extends VirtualTime {
  after(delay, callback) {
    return super.after(delay, () => {
      hasSettled = false;
      callback();
      if (hasSettled) void this.sleep(0, (_, wake) => wake());
    });
  }
}
