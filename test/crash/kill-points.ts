import { keccak256, parseTransaction } from 'viem';
import { after, before } from '../../devnet/fault-proxy';
import { BLOCKS, carrying } from './crash-scene';

/** Runs one worker after another behind an L1 proxy, and kills each with SIGKILL at a chosen point. */
export async function createKiller(scene, env = {}) {
  const { devnet } = scene;
  const l1 = await scene.proxy();
  let worker;

  async function start(more = {}) {
    worker ??= await scene.startWorker({ VALIDATOR_L1_ETH_RPC: l1.url, ...env, ...more });
  }

  async function kill() {
    const victim = worker;
    expect(await victim.kill()).toBeNull();
    worker = undefined;
  }

  /** `when` is `before` or `after`. The call is held until the worker is dead, and is then returned. */
  async function killAt(what, proxy, match, when, isThePoint = (_reply) => true) {
    let struck;
    let killing;
    const disarm = proxy.on(
      match,
      when(async (call, reply) => {
        if (!struck && (call.signal.aborted || !isThePoint(reply))) return;
        struck ??= { call, reply };
        killing ??= kill();
        await killing;
      }),
    );
    await start();
    await scene.until(`the kill ${what}`, () => struck);
    await killing;
    disarm();
    return struck;
  }

  const lookUp = (hash) => devnet.client.request({ method: 'eth_getTransactionByHash', params: [hash] });

  /** Kills four workers on the way of one transaction, and checks that each died where it was meant to. */
  async function killAtEachPointOf(method) {
    const isBroadcast = carrying('eth_sendRawTransaction', method);
    const broadcasts = [];
    const stopWatching = l1.observe(({ phase, call }) => {
      if (phase === 'request' && isBroadcast(call)) broadcasts.push(call.params[0]);
    });

    await killAt(`before signing ${method}`, l1, carrying('eth_estimateGas', method), before);
    expect(broadcasts).toEqual([]);

    const { call } = await killAt(`after recording ${method}`, l1, isBroadcast, before);
    const [recorded] = call.params;
    const hash = keccak256(recorded);
    expect(await lookUp(hash)).toBeNull();

    await devnet.setMining('manual');
    const accepted = await killAt(`after broadcasting ${method}`, l1, isBroadcast, after);
    expect(accepted.reply).toEqual({ result: hash });
    expect(await lookUp(hash)).toMatchObject({ blockNumber: null });

    // The next worker finds it in the pool, and dies before it hears that it was mined.
    l1.on(
      isBroadcast,
      after(() => devnet.mine()),
      { times: 1 },
    );
    const isOurs = (asked) => broadcasts.some((raw) => keccak256(raw) === asked);
    const isOurReceipt = ({ method, params }) => method === 'eth_getTransactionReceipt' && isOurs(params[0]);
    const mined = await killAt(`after mining ${method}`, l1, isOurReceipt, after, ({ result }) => Boolean(result));
    expect(mined.reply.result).toMatchObject({ status: '0x1' });
    // On a slow machine it has waited long enough to be repriced, but never under another nonce.
    expect(new Set(broadcasts.map((raw) => parseTransaction(raw).nonce)).size).toBe(1);
    stopWatching();
    await devnet.setMining(BLOCKS);
  }

  return { l1, start, kill, killAt, killAtEachPointOf };
}
