import type { ProbeSettings } from '../config/model.js';

/** `Payload` repeated or cut to `Size`. Without a payload, the bytes count up. */
export function payloadOf({ payload, size }: ProbeSettings, defaultSize: number): Uint8Array {
  return Uint8Array.from(
    { length: size ?? payload?.length ?? defaultSize },
    (_, index) => payload?.[index % payload.length] ?? index,
  );
}
