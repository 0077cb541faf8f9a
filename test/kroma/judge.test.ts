import { NoAnswerError } from '../../src/chain/rpc/errors';
import { createJudge } from '../../src/rollups/kroma/node/judge';

const syncStatus = { finalized_l2: { number: 1000 } };
let closing;

afterEach(() => {
  closing.abort();
  jest.restoreAllMocks();
});

/** Has the judge find that many claims wrong. `checkAgain` lets time pass, and gives its opinion of the first. */
async function afterFindingWrong(count = 1) {
  closing = new AbortController();
  let now = 0;
  let failure;
  jest.spyOn(Date, 'now').mockImplementation(() => now);
  const derived = jest.fn(async () => (failure ? Promise.reject(failure) : { outputRoot: 'ours', syncStatus }));
  const roots = { trustedHead: () => 1000, derived, confirmed: async (_, output) => output };
  const judge = createJudge({}, { syncStatus: async () => syncStatus }, roots, () => {}, closing.signal);
  judge.ask(Array.from({ length: count }, (_, l2Block) => ({ l2Block, claimed: 'theirs' })));
  await judge.catchUp();
  async function checkAgain(error, afterMs = 60_000) {
    failure = error;
    now += afterMs;
    await judge.catchUp();
    const { root, unknown } = judge.rootAt(0);
    return root ?? `unknown: ${unknown}`;
  }
  return { checkAgain, derived };
}

test('a verdict outlives three lost replies in a row, but not a fourth', async () => {
  const { checkAgain } = await afterFindingWrong();
  const lost = new NoAnswerError('HTTP 503');
  const opinions = [];
  for (const error of [lost, lost, undefined, lost, lost, lost, lost]) opinions.push(await checkAgain(error));
  expect(opinions).toEqual([...Array(6).fill('ours'), 'unknown: HTTP 503']);
});

test('an answer that casts doubt on a verdict ends it at once', async () => {
  const { checkAgain } = await afterFindingWrong();
  expect(await checkAgain(new Error('the second node disagrees'))).toBe('unknown: the second node disagrees');
});

test.each([
  [1, 10],
  [200, 200],
])('%i wrong roots are checked %i times in ten looks over a minute', async (count, times) => {
  const { checkAgain, derived } = await afterFindingWrong(count);
  await checkAgain();
  derived.mockClear();
  for (let step = 0; step < 10; step++) await checkAgain(undefined, 6000);
  expect(derived).toHaveBeenCalledTimes(times);
});

/** The errors that the judge reports after each look, when a node that has answered begins to fail in these ways. */
async function reportedAfter(...failures) {
  closing = new AbortController();
  let now = 0;
  jest.spyOn(performance, 'now').mockImplementation(() => now);
  const script = [];
  const node = {
    async syncStatus() {
      const { message, afterMs = 0 } = script.shift() ?? {};
      now += afterMs;
      return message ? Promise.reject(new NoAnswerError(message)) : syncStatus;
    },
  };
  // An ended judge looks only when it is told to.
  closing.abort();
  const judge = createJudge(
    { current: () => null },
    node,
    { trustedHead: () => 1000, disagreement: () => null },
    () => {},
    closing.signal,
  );
  await judge.catchUp();
  script.push(...failures);
  const reported = [];
  while (script.length > 0) reported.push(await judge.catchUp().then(() => judge.health().error));
  return reported;
}

describe('a node is called down', () => {
  const [cut, refused] = [{ message: 'other side closed' }, { message: 'ECONNREFUSED' }];

  test('not for one lost call', async () => {
    expect(await reportedAfter(cut)).toEqual([null]);
  });

  test('with the cause that lasts, and not that of the call which was under way', async () => {
    expect(await reportedAfter(cut, refused, refused)).toEqual(['ECONNREFUSED', 'ECONNREFUSED']);
  });

  test('at once after a long silence', async () => {
    expect(await reportedAfter({ message: 'no answer', afterMs: 10_000 })).toEqual(['no answer']);
  });
});
