import { startTemporal } from '../../devnet/temporal';
import { until } from '../../devnet/until';
import { dispatch, INHERITED_PER_ROUND } from '../../src/activities/dispatch/dispatcher';
import { connectTemporal } from '../../src/temporal/connect';
import { dutyStartOptions, listRunningDuties } from '../../src/temporal/workflows';
import { createObserver } from '../../src/validator/observer';
import { log } from '../support/quiet-log';

let server, temporal;

beforeAll(async () => {
  server = await startTemporal();
  temporal = await connectTemporal({ env: { TEMPORAL_ADDRESS: server.address } });
});
afterAll(async () => {
  await temporal?.close();
  await server?.stop();
});

const duty = (item, more) => ({
  item,
  workflowType: 'duty',
  summary: item,
  view: {},
  open: true,
  moveBy: null,
  ...more,
});

test('a new leader tells the duties that only wait a few at a time, and all others at once', async () => {
  const { client } = temporal;
  // No worker serves the queue: the histories are all that this test reads.
  const ids = { workflowId: 'validator@test', taskQueue: 'unserved' };
  const waiting = Array.from({ length: 2 * INHERITED_PER_ROUND }, (_, index) => duty(`waiting/${index}`));
  const inherited = [...waiting, duty('moving', { moveBy: 100 }), duty('ended', { open: false })];
  for (const each of inherited) await client.workflow.start('duty', dutyStartOptions(ids, each));
  await until('them to be listed', async () => (await listRunningDuties(temporal, ids)).length === inherited.length);

  const duties = [...inherited, duty('new')];
  const observer = createObserver({}, log);
  const context = { client, ids, observer, log, duties: () => duties, deliveryBase: () => ({}) };
  async function toldAt(each) {
    const { events } = await client.workflow.getHandle(dutyStartOptions(ids, each).workflowId).fetchHistory();
    const signal = events.find((event) => event.workflowExecutionSignaledEventAttributes);
    return signal && Number(signal.eventTime.seconds) + signal.eventTime.nanos / 1e9;
  }
  const lease = new AbortController();
  const leading = dispatch(context, 1, lease.signal);
  try {
    await until('each to be told', async () => (await Promise.all(waiting.map(toldAt))).every(Boolean));
  } finally {
    lease.abort();
    await leading;
  }

  const lastOfOthers = Math.max(...(await Promise.all(duties.slice(waiting.length).map(toldAt))));
  const times = (await Promise.all(waiting.map(toldAt))).sort((a, b) => a - b);
  expect(times[INHERITED_PER_ROUND]).toBeGreaterThan(lastOfOthers);
  expect(times[INHERITED_PER_ROUND] - times[0]).toBeGreaterThan(3);
});
