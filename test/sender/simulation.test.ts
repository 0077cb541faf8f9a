import { anvilAccounts } from '../../devnet/anvil';
import { answerError } from '../../devnet/fault-proxy';
import { createSimulator } from '../../src/activities/sender/simulation';
import { createObserver } from '../../src/validator/observer';
import { headOf, startChain, useEndpoints } from '../l1/board-chain';
import { log } from '../support/quiet-log';

const { proxyTo, connect, later } = useEndpoints();

test('a call is simulated by an endpoint that takes no block for an estimate and no state override', async () => {
  const chain = await startChain();
  later(chain.stop);
  await chain.call('claim', 1n);
  await chain.mine();
  const proxy = await proxyTo(chain);
  const plainLengths = { eth_estimateGas: 1, eth_call: 2 };
  proxy.on(({ method, params }) => params.length > plainLengths[method], answerError('?', -32602));
  const l1 = await connect([proxy.url]);
  const calls = { Board: { ...chain.board, methods: { claim: {} } } };
  const { simulate } = createSimulator({ l1, signer: anvilAccounts[1], calls });
  const at = { block: (await headOf(l1, chain)).number, notBefore: 0, balance: Promise.resolve(1n) };
  const claim = (id) => simulate({ contract: 'Board', method: 'claim', args: [id] }, at);

  expect((await claim('2')).gas).toBeGreaterThan(21_000n);
  expect(await claim('1')).toMatchObject({ cause: 'would revert' });
});

test('no call is approved by a picture of an abandoned fork, though one that only lags will do', async () => {
  const chain = await startChain();
  later(chain.stop);
  const l1 = await connect([(await proxyTo(chain)).url]);
  const forkPoint = await chain.client.snapshot();
  await chain.call('mark', 1n);
  await chain.mine();
  const seen = await headOf(l1, chain);

  let isStuck = false;
  const rollup = { observe: async () => isStuck && Promise.reject(new Error('the contracts cannot be read')) };
  const observer = createObserver(l1, log);
  const stop = new AbortController();
  later(() => stop.abort());
  void observer.run(rollup, stop.signal);
  const calls = { Board: { ...chain.board, methods: { claim: { objection: () => undefined } } } };
  const { simulate } = createSimulator({ l1, signer: anvilAccounts[1], calls, hasRead: observer.hasRead });
  async function claim() {
    const at = { block: (await headOf(l1, chain)).number, notBefore: seen.number, balance: Promise.resolve(1n) };
    return (await simulate({ contract: 'Board', method: 'claim', args: ['1'] }, at)).cause ?? 'approved';
  }
  expect(await claim()).toBe('approved');

  isStuck = true;
  await chain.client.mine({ blocks: 3 });
  expect(await claim()).toBe('approved');
  await chain.client.revert({ id: forkPoint });
  await chain.client.mine({ blocks: 5 });
  expect(await claim()).toBe('unreachable');
  isStuck = false;
  expect(await claim()).toBe('approved');
});
