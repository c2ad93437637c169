/** IncrementalAlterConfigs, version 0. kafkajs has only the older request, which erases every setting it is not given. */
import { Encoder, exchangeOf, throwIfFailed, type Exchange } from './internals.ts';

const ALTER_CONFIGS = { apiKey: 44, apiVersion: 0, apiName: 'IncrementalAlterConfigs' };

const TOPIC_RESOURCE = 2;
const SET = 0;

/** resources (type, name, settings (name, operation, value)) | only validate */
export function alterConfigs(topic: string, settings: { name: string; value: string }[]): Exchange<object> {
  const body = new Encoder().writeInt32(1).writeInt8(TOPIC_RESOURCE).writeString(topic).writeInt32(settings.length);
  for (const { name, value } of settings) body.writeString(name).writeInt8(SET).writeString(value);
  body.writeBoolean(false);
  // throttle | resources (error, message, type, name), of which there is one
  return exchangeOf(ALTER_CONFIGS, body, (decoder) => {
    decoder.forward(8);
    throwIfFailed(decoder.readInt16(), decoder.readString());
    return {};
  });
}
