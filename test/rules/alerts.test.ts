import { commonConditions, isUnhealthy, noteConditions, noteEvents } from '../../src/rules/alerts';

const MINUTE = 60_000;
const alert = (kind, cause) => ({ kind, cause, severity: 'warning', message: `${kind} ${Math.random()}` });
const newMemory = () => ({ events: [], conditions: {} });
const causes = (alerts) => alerts.map(({ kind, cause }) => `${kind}/${cause}`);

test('an event is told once, whatever its wording, and the memory stays bounded', () => {
  const memory = newMemory();
  const events = [alert('dispute-ended', 'a'), alert('dispute-ended', 'a'), alert('prover-trouble', 'a')];
  expect(causes(noteEvents(memory, events))).toEqual(['dispute-ended/a', 'prover-trouble/a']);
  expect(noteEvents(JSON.parse(JSON.stringify(memory)), events)).toEqual([]);
  noteEvents(
    memory,
    Array.from({ length: 1500 }, (_, i) => alert('dispute-ended', `${i}`)),
  );
  expect(memory.events).toHaveLength(1000);
});

test('a condition is told once while it lasts or flickers, and again after it has been gone a while', () => {
  const memory = newMemory();
  const lowGas = [alert('low-gas', 'balance')];
  expect(noteConditions(memory, [...lowGas, ...lowGas], 0)).toHaveLength(1);
  expect(noteConditions(memory, lowGas, 600 * MINUTE)).toEqual([]);
  // A worker that starts after a long stop knows of nothing at first.
  noteConditions(memory, [], 2000 * MINUTE);
  expect(noteConditions(memory, lowGas, 2001 * MINUTE)).toEqual([]);
  noteConditions(memory, [], 2002 * MINUTE);
  expect(noteConditions(memory, lowGas, 2013 * MINUTE)).toHaveLength(1);
  noteConditions(memory, [], 2014 * MINUTE);
  noteConditions(memory, [], 2030 * MINUTE);
  expect(memory.conditions).toEqual({});
});

function conditionsAt(timestamp, { gas = '100', disputes = [] }) {
  const status = { l1: { number: 1, timestamp, error: null }, disputes, balances: { gas }, claimNoun: 'output' };
  return causes(commonConditions(status, { frozen: false, lowGasBalance: 100n }));
}

test('O1, O2: gas is low below the limit, and not when it could not be read', () => {
  expect(['100', '99', null].map((gas) => conditionsAt(0, { gas }))).toEqual([[], ['low-gas/balance'], []]);
});

test('O2: a deadline is near in the last third of our own turn, once for a crowd', () => {
  const dispute = { claimId: '7', ourMove: true, deadline: 1120, timeline: [{ at: 1000 }] };
  const near = ['deadline-near/7/1120'];
  const disputes = [dispute, dispute];
  expect([1080, 1081, 1120, 1121].map((now) => conditionsAt(now, { disputes }))).toEqual([[], near, near, []]);
  expect(conditionsAt(1100, { disputes: [{ ...dispute, ourMove: false }] })).toEqual([]);
});

test('O2: a miss makes the worker unhealthy for ten minutes, and trouble that a restart cannot mend never does', () => {
  const miss = { ...alert('deadline-missed', '7'), missedAt: 1000 };
  expect([1001, 1600, 1601].map((now) => isUnhealthy(miss, now))).toEqual([true, true, false]);
  expect(['l1-trouble', 'low-gas', 'node-behind'].map((kind) => isUnhealthy(alert(kind, ''), 0))).toEqual([
    true,
    false,
    false,
  ]);
});
