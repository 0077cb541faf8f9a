import { before } from '../../devnet/fault-proxy';
import { useScenes } from '../support/scene';
import { carrying, PATIENCE_MS, startCrashScene } from './crash-scene';
import { createKiller } from './kill-points';

const startScene = useScenes(startCrashScene);
jest.setTimeout(PATIENCE_MS);

test('T2, W5: a submission and its defence survive a kill at every point, and one of Temporal', async () => {
  const scene = await startScene({ roles: { challenge: false } });
  const { devnet, account } = scene;
  const { bond, provingTimeout, finalizationPeriod } = devnet.params;
  const deposit = await devnet.depositOf(account);
  await devnet.submitOutput();
  await devnet.warpToL2Block(62);
  const killer = await createKiller(scene);

  await killer.killAtEachPointOf('submitL2Output');

  const liar = devnet.challenger({ firstWrongBlock: 23, proves: true });
  await liar.challenge(1);
  await killer.killAtEachPointOf('bisect');

  // Temporal dies with our last turn recorded and on its way, so it never hears how the broadcast went.
  let restart;
  const killTemporal = async () => {
    await devnet.temporal.kill();
    restart = () => devnet.temporal.restart();
  };
  killer.l1.on(carrying('eth_sendRawTransaction', 'bisect'), before(killTemporal), { times: 1 });
  await killer.start();
  liar.play();
  await (await scene.until('the kill of Temporal', () => restart))();
  await scene.until('the end of the bisection', async () => (await devnet.events('ReadyToProve')).length === 1);

  await devnet.warp(provingTimeout + 1);
  expect(await (await scene.workflow('challenge/1/')).result()).toMatchObject({ outcome: 'won' });
  await devnet.warp(finalizationPeriod);
  expect(await (await scene.workflow('submission/1@')).result()).toMatchObject({ outcome: 'released' });
  expect(await scene.minedMoves()).toEqual(['submitL2Output', 'bisect', 'bisect', 'challengerTimeout', 'unbond']);
  expect(await devnet.depositOf(account)).toBe(deposit + (bond * 8n) / 10n);
});
