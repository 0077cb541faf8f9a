import { startTemporal } from '../../devnet/temporal';
import { until } from '../../devnet/until';
import { sleep } from '../../src/lib/async';
import { connectTemporal } from '../../src/temporal/connect';
import { UNCACHED_AT_ONCE } from '../../src/temporal/task-slots';
import { startWorkers } from '../../src/temporal/workers';
import { validatorStartOptions } from '../../src/temporal/workflows';
import { log, redact } from '../support/quiet-log';

const CROWD = 5 * UNCACHED_AT_ONCE;
let server, temporal, client;

beforeAll(async () => {
  server = await startTemporal();
  temporal = await connectTemporal({ env: { TEMPORAL_ADDRESS: server.address } });
  client = temporal.client;
});
afterAll(async () => {
  await temporal?.close();
  await server?.stop();
});

/** A duty that is started by hand reads its view in its first task. Here each read waits until it is let go. */
async function withWorker(taskQueue, use) {
  const reads = [];
  let isOver = false;
  const activities = {
    readDuty: async () => (isOver ? null : new Promise((resolve) => reads.push(() => resolve(null)))),
    dispatchDuties: async () => {
      throw new Error('nobody leads here');
    },
  };
  const workers = await startWorkers({ temporal, queues: { [taskQueue]: activities }, log, redact });
  const ids = { workflowId: `validator@${taskQueue}`, taskQueue };
  const startValidator = () => client.workflow.start('validator', validatorStartOptions(ids, 'kroma', false));
  let started = 0;
  async function startCrowd(size = CROWD) {
    for (; started < size; started++) {
      await client.workflow.start('kromaSubmission', { workflowId: `submission/${started}@${taskQueue}`, taskQueue });
    }
    await until('the first of the crowd to be taken', () => reads.length >= UNCACHED_AT_ONCE);
  }
  try {
    await use({ reads, startValidator, startCrowd });
  } finally {
    isOver = true;
    for (const letGo of reads) letGo();
    await workers.stop();
  }
}

test('uncached workflows are taken a few at a time, even from an old backlog, and leave room for a cached one', () =>
  withWorker('cached', async ({ reads, startValidator, startCrowd }) => {
    const validator = await startValidator();
    await validator.executeUpdate('unheard', { args: [[]] });
    await startCrowd(UNCACHED_AT_ONCE);
    expect(await validator.executeUpdate('unheard', { args: [['news']] })).toEqual(['news']);

    await startCrowd();
    await until('Temporal to serve sticky polls from the backlog', () => reads.length > UNCACHED_AT_ONCE);
    await sleep(2000);
    expect(reads.length).toBeLessThanOrEqual(2 * UNCACHED_AT_ONCE);

    await until('the whole crowd to be served', () => {
      for (const letGo of reads) letGo();
      return reads.length === CROWD;
    });
  }));

test('the validator workflow goes ahead of the duties that wait in its queue', () =>
  withWorker('priority', async ({ reads, startValidator, startCrowd }) => {
    await startCrowd();
    const validator = await startValidator();
    const hasRun = async () =>
      (await validator.fetchHistory()).events.some((event) => event.workflowTaskCompletedEventAttributes);
    const queue = { namespace: 'default', taskQueue: { name: 'priority' }, taskQueueType: 1, reportStats: true };
    await until('its task to be queued', async () => {
      const { stats } = await client.workflowService.describeTaskQueue(queue);
      return Number(stats.approximateBacklogCount) === CROWD - reads.length + 1 || hasRun();
    });
    for (const letGo of [...reads]) letGo();
    await until('the validator workflow to run', hasRun);
    expect(reads.length).toBeLessThan(CROWD);
  }));
