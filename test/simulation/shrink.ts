const omit = (list, item) => list.filter((other) => other !== item);

const PLAIN_MONITOR = {
  depends: [],
  actions: [],
  tags: [],
  remind: undefined,
  flapping: undefined,
  webhooks: undefined,
};
const PLAIN_DEVICE = { loss: 0, jitter: 0, behind: undefined, nodes: undefined };

function withoutMonitor({ settings, devices, incidents, ...schedule }, monitor) {
  const isOther = (it) => ![it.id, it.monitor, it.device].includes(monitor.id);
  return {
    ...schedule,
    settings: { ...settings, monitors: settings.monitors.filter(isOther), windows: settings.windows.filter(isOther) },
    devices: devices.filter(isOther),
    incidents: incidents.filter(isOther),
  };
}

/** The list with one key of one item made plain, in every way that changes something. */
function* plainer(list, plain) {
  for (const item of list)
    for (const [key, value] of Object.entries(plain))
      if (key in item && JSON.stringify(item[key]) !== JSON.stringify(value))
        yield list.map((other) => (other === item ? { ...item, [key]: value } : other));
}

/** Every schedule that is one step simpler, the biggest steps first. */
function* simpler(schedule) {
  const { settings, devices, incidents } = schedule;
  const setting = (change) => ({ ...schedule, settings: { ...settings, ...change } });
  for (const monitor of settings.monitors.toReversed())
    if (omit(settings.monitors, monitor).some(({ isListed, members }) => isListed && !members))
      yield withoutMonitor(schedule, monitor);
  for (const incident of incidents.toReversed()) yield { ...schedule, incidents: omit(incidents, incident) };
  if (settings.windows.length > 0) yield setting({ windows: [] });
  if (settings.webhooks.length > 1) for (const id of settings.webhooks) yield setting({ webhooks: [id] });
  for (const monitors of plainer(settings.monitors, PLAIN_MONITOR)) yield setting({ monitors });
  for (const plain of plainer(devices, PLAIN_DEVICE)) yield { ...schedule, devices: plain };
}

/** Deletes from a schedule for as long as it still `fails`. */
export async function shrink(schedule, fails) {
  for (const candidate of simpler(schedule)) if (await fails(candidate)) return shrink(candidate, fails);
  return schedule;
}
