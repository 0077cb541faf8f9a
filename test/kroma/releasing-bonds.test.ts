import { encodeFunctionData } from 'viem';
import { rewriteResult, startFaultProxy } from '../../devnet/fault-proxy';
import { openInProcess } from '../support/in-process';
import { useScenes } from '../support/scene';

const startScene = useScenes();

test('with its logs withheld, an unbond is seen whole, so that no second one is asked for the same bonds', async () => {
  const scene = await startScene({ temporal: false, mining: 'auto', params: { maxUnbond: 20 }, l2Blocks: 1600 });
  const { devnet } = scene;
  await devnet.submitOutput({ count: 25 });
  await devnet.warp(devnet.params.finalizationPeriod + 1);
  const l1 = scene.own(await startFaultProxy(devnet.anvil.url));
  const { read } = await openInProcess(scene, { VALIDATOR_L1_ETH_RPC: l1.url });
  const oldestBonds = async () =>
    new Set((await read()).duties.flatMap(({ view }) => view.submitted?.bond?.oldest ?? []));
  expect(await oldestBonds()).toEqual(new Set([0]));

  l1.on(
    'eth_getLogs',
    rewriteResult(() => []),
  );
  const data = encodeFunctionData({ abi: devnet.abis.pool, functionName: 'unbond' });
  await devnet.send([{ from: devnet.accounts.asserter, to: devnet.addresses.pool, data }]);
  await scene.until('the block to be read', async () => !(await oldestBonds()).has(0));
  expect(await oldestBonds()).toEqual(new Set([20]));
});
