import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { bundleWorkflowCode, DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { startTemporal } from '../../devnet/temporal';

test('W5, W6: a workflow whose loops run local activities side by side can be replayed after a crash', async () => {
  const logger = new DefaultLogger('ERROR');
  Runtime.install({ logger, telemetryOptions: { logging: { filter: 'OFF' } } });
  const workflowBundle = await bundleWorkflowCode({
    workflowsPath: require.resolve('./fixtures/two-loops.ts'),
    workflowInterceptorModules: [require.resolve('../../src/workflows/local-activity-order.ts')],
    logger,
  });
  const temporal = await startTemporal();
  const { address } = temporal;
  const [connection, native] = await Promise.all([
    Connection.connect({ address }),
    NativeConnection.connect({ address }),
  ]);
  try {
    const taskQueue = 'loops';
    const activities = { take: (ms) => sleep(ms), first: async () => {}, second: async () => {} };
    const worker = await Worker.create({ connection: native, taskQueue, workflowBundle, activities });
    const handle = await new Client({ connection }).workflow.start('twoLoops', { workflowId: 'loops', taskQueue });
    await worker.runUntil(handle.result());
    await Worker.runReplayHistory({ workflowBundle }, await handle.fetchHistory());
  } finally {
    await Promise.all([connection.close(), native.close()]);
    await temporal.stop();
  }
});
