import { deliveryOrder } from '../../src/rules/duty';

const duties = (count, moveBy) => Array.from({ length: count }, (_, i) => ({ item: `${moveBy}/${i}`, moveBy }));

test('views go out by deadline, and those without a move last', () => {
  const [quiet, later, soon] = [duties(20, null), duties(25, 200), duties(25, 100)];
  const all = [...quiet, ...later, ...soon];
  expect(deliveryOrder(all, all)).toEqual([...soon, ...later, ...quiet]);
});

test('in a crowd every move goes out, and only a few views without one', () => {
  const [quiet, due] = [duties(20, null), duties(51, 100)];
  const all = [...quiet, ...due];
  expect(deliveryOrder(all, all)).toEqual([...due, ...quiet.slice(0, 8)]);
  expect(deliveryOrder(quiet.slice(8), all)).toEqual(quiet.slice(8, 16));
});
