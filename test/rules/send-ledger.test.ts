import { applyChainStatuses } from '../../src/rules/ledger/inclusion';
import { emptyLedger } from '../../src/rules/ledger/ledger';
import { admit, canSign, recordResult, repliesDue, takeBatch } from '../../src/rules/ledger/requests';
import { freeNonces, nonceGaps, openFlight, recordAttempt, urgencyOf } from '../../src/rules/transactions';

const request = (id, changes = {}) => ({
  id: `${id}`,
  summary: 'A move',
  deadline: null,
  bondAtStake: false,
  notBefore: 0,
  replyTo: 'duty',
  call: { contract: 'Board', method: 'mark', args: [] },
  ...changes,
});
const signed = (nonce, changes = {}) => ({
  nonce,
  hash: `0x${nonce}`,
  raw: '0x',
  gas: '1',
  maxFeePerGas: '1',
  tip: '1',
  signedAt: { number: 1, hash: '0x1', timestamp: 1 },
  withdrawal: null,
  ...changes,
});
const flight = (nonce, changes = {}) => openFlight(request(nonce, changes), signed(nonce));
const mined = (hash, succeeded = true) => ({
  state: 'mined',
  final: false,
  inclusion: { hash, block: 2, blockHash: '0x2', succeeded },
});

function launched(ledger, asked, nonce) {
  admit(ledger, asked);
  ledger.flights.push(openFlight(takeBatch(ledger)[0], signed(nonce)));
  return ledger.flights.at(-1);
}

test('gaps are filled before new nonces are taken', () => {
  const nonces = freeNonces(5, [4, 6, 8]);
  expect([1, 2, 3].map(() => nonces.next().value)).toEqual([5, 7, 9]);
  expect(nonceGaps(5, [flight(6), flight(8)], 10)).toEqual([5, 7]);
  expect(nonceGaps(0, [flight(1_000_000)], 2)).toEqual([0, 1]);
});

test('a transaction is as urgent as those behind it whose deadline is still ahead', () => {
  const flights = [flight(0, { deadline: 90 }), flight(1, { deadline: 200, bondAtStake: true }), flight(2)];
  expect(urgencyOf(0, flights, 50)).toEqual({ deadline: 90, bondAtStake: true });
  expect(urgencyOf(0, flights, 100)).toEqual({ deadline: 200, bondAtStake: true });
  expect(urgencyOf(2, flights, 100)).toEqual({ deadline: null, bondAtStake: false });
});

test('a request that is queued, pending or mined is not queued again', () => {
  const ledger = emptyLedger();
  const sent = launched(ledger, request('a'), 0);
  for (const id of ['a', 'b', 'b']) admit(ledger, request(id, { replyTo: 'other' }));
  const [result] = applyChainStatuses(ledger, [[sent, mined('0x0')]]).news;
  recordResult(ledger, result);
  expect(ledger.outbox).toEqual(['duty', 'other'].map((workflowId) => ({ workflowId, result })));
  expect(admit(ledger, request('a'))).toEqual([result]);
  expect(ledger.queue.map(({ id }) => id)).toEqual(['b']);
});

test('a call that is mined although its withdrawal was signed counts as mined', () => {
  for (const [hash, outcome] of [
    ['0x0', 'mined'],
    ['0xw', 'unsent'],
  ]) {
    const ledger = emptyLedger();
    const sent = launched(ledger, request('a'), 0);
    recordAttempt(sent, signed(0, { hash: '0xw', withdrawal: 'taken' }));
    expect(applyChainStatuses(ledger, [[sent, mined(hash)]]).news).toMatchObject([{ outcome }]);
  }
});

test('a first try that a reorg brings back neither answers for the second nor queues a third', () => {
  const ledger = emptyLedger();
  const first = launched(ledger, request('a'), 0);
  recordResult(ledger, applyChainStatuses(ledger, [[first, mined('0x0', false)]]).news[0]);
  launched(ledger, request('a'), 1);
  for (const found of [{ state: 'pending' }, mined('0x0', false), { state: 'displaced' }]) {
    expect(applyChainStatuses(ledger, [[first, found]]).news).toEqual([]);
  }
  expect(ledger.queue).toEqual([]);
});

test('a command that asks again is not shown the failure of its last try', () => {
  const ledger = emptyLedger();
  const asked = request('a', { replyTo: undefined });
  admit(ledger, asked);
  takeBatch(ledger);
  recordResult(ledger, { id: 'a', outcome: 'unsent', cause: 'unfunded', reason: '' });
  expect(ledger.results).toHaveLength(1);
  admit(ledger, asked);
  expect(ledger).toMatchObject({ results: [], queue: [asked] });
});

test('a full queue turns away what can wait longest, not the urgent newcomer', () => {
  const ledger = emptyLedger();
  for (let n = 0; n < 500; n++) expect(admit(ledger, request(n, { deadline: 1000 + n }))).toEqual([]);
  expect(admit(ledger, request('urgent', { deadline: 5 }))).toMatchObject([{ id: '499', cause: 'unreachable' }]);
  expect(takeBatch(ledger)[0].id).toBe('urgent');
});

test('while there is signing to do, failures are told and successes wait', () => {
  const ledger = emptyLedger();
  for (const [id, outcome] of Object.entries({ a: 'mined', b: 'reverted', c: 'mined', d: 'unsent' })) {
    admit(ledger, request(id));
    recordResult(ledger, { id, outcome });
  }
  const due = (isSigning) => repliesDue(ledger, isSigning).map(({ result }) => result.id);
  expect(due(true)).toEqual(['d', 'b']);
  expect(due(false)).toEqual(['d', 'b', 'a', 'c']);
});

test('500 calls the size of a bisection are pending at once, and the lowest 200 nonces are offered again', () => {
  const ledger = emptyLedger();
  const call = { contract: 'Colosseum', method: 'bisect', args: ['a'.repeat(650)] };
  for (let n = 0; n < 500; n++) expect(admit(ledger, request(n, { call }))).toEqual([]);
  let nonce = 500;
  while (canSign(ledger)) {
    ledger.flights.push(
      ...takeBatch(ledger).map((asked) => openFlight(asked, signed(--nonce, { raw: 'a'.repeat(950) }))),
    );
  }
  expect(ledger.flights).toHaveLength(500);
  const { unmined } = applyChainStatuses(
    ledger,
    ledger.flights.map((sent) => [sent, { state: 'pending' }]),
  );
  expect(unmined.map(({ latest }) => latest.nonce)).toEqual([...Array(200).keys()]);
});

test.each([300, 5000, 50_000, 128_000])('a flood of %i-byte calls leaves a state that fits in one payload', (bytes) => {
  const ledger = emptyLedger();
  const hex = `0x${'ab'.repeat(bytes)}`;
  let [id, nonce] = [0, 0];
  function flood() {
    for (let i = 0; i < Math.min(600, 3_000_000 / bytes); i++) {
      const call = { contract: 'Board', method: 'mark', args: [hex] };
      for (const refusal of admit(ledger, request(id++, { call }))) recordResult(ledger, refusal);
    }
  }
  for (let block = 0; block < 3; block++) {
    const seen = ledger.flights.map((sent) => [sent, mined(sent.latest.hash)]);
    for (const result of applyChainStatuses(ledger, seen).news) recordResult(ledger, result);
    flood();
    while (canSign(ledger)) {
      ledger.flights.push(...takeBatch(ledger).map((asked) => openFlight(asked, signed(nonce++, { raw: hex }))));
    }
    flood();
    expect(JSON.stringify(ledger).length).toBeLessThan(2 * 2 ** 20);
  }
  expect(nonce).toBeGreaterThanOrEqual(3);
});

const move = { deadline: 100 };
const proof = { ...move, call: { contract: 'Board', method: 'prove', args: ['ab'.repeat(10_000)] } };

test.each([
  ['a command', 'many moves', { replyTo: undefined }, 150, move],
  ['a command', 'a few proofs', { replyTo: undefined }, 10, proof],
  ['a command', 'many calls without a deadline', { replyTo: undefined }, 150, {}],
  ['a call without a deadline', 'many moves', {}, 150, move],
  ['a call without a deadline', 'a few proofs', {}, 10, proof],
])('%s that is mined ahead of %s is sent again after a shallow reorg', (_what, _burst, first, count, later) => {
  const ledger = emptyLedger();
  const kept = flight(0, first);
  ledger.flights = [kept, ...Array.from({ length: count }, (_, i) => flight(i + 1, later))];
  const allAre = (status) => ledger.flights.map((each) => [each, status(each)]);

  applyChainStatuses(
    ledger,
    allAre(({ latest }) => mined(latest.hash)),
  );
  expect(ledger.flights.length).toBeLessThan(count);
  const { unmined } = applyChainStatuses(
    ledger,
    allAre(() => ({ state: 'pending' })),
  );
  expect(unmined[0]).toBe(kept);
});
