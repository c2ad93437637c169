/** The names of topics that are not Headrace's. No Kafka topic has a colon in its name, so none can be written to. */
import { HeadraceError } from '../../pipeline/errors.ts';
import { isReservedTopic } from '../../pipeline/source-input.ts';

const PREFIX = 'outside:';

export function outsideTopic(name: string): string {
  return PREFIX + name;
}

/** Undefined for a topic of the namespace's own. This is the only way out of a namespace, so it is checked here too. */
export function outsideName(topic: string): string | undefined {
  if (!topic.startsWith(PREFIX)) return undefined;
  const name = topic.slice(PREFIX.length);
  if (!isReservedTopic(name)) return name;
  throw new HeadraceError(
    'topic-reserved',
    `${name} is one of Headrace's or Kafka's own topics, which no source may read.`,
  );
}
