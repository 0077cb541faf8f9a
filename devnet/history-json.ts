import { createRequire } from 'node:module';
import type { History } from '@temporalio/common/lib/proto-utils';

// The SDK's own `historyToJSON` and `historyFromJSON` throw when npm gives its packages a copy of protobufjs each, as
// it does here. This is the same conversion, made with the copy that defines the types.
const requireOfClient = createRequire(require.resolve('@temporalio/client'));
const requireOfProto = createRequire(requireOfClient.resolve('@temporalio/proto'));
const { fromJson, toJson } = requireOfProto('protobufjs/ext/protojson');
const { patchProtobufRoot } = requireOfClient('@temporalio/proto/lib/patch-protobuf-root');
const historyType = patchProtobufRoot(requireOfClient('@temporalio/proto')).lookupType(
  'temporal.api.history.v1.History',
);

/** The format of `temporal workflow show -o json`. */
export type HistoryJson = { events: object[] };

export const historyToJson = (history: History): HistoryJson => toJson(historyType, historyType.fromObject(history));
export const historyFromJson = (json: HistoryJson): History =>
  fromJson(historyType, json, { ignoreUnknownFields: true });
