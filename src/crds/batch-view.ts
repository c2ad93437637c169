import { Type, type Static } from '@sinclair/typebox';
import { ResourceName } from './vocabulary.ts';

export const BatchViewSpec = Type.Object(
  {
    table: ResourceName('The ServingTable to rebuild.'),
    schedule: Type.Optional(
      Type.String({ description: 'When to run, in five-field cron syntax.', minLength: 1, maxLength: 128 }),
    ),
  },
  { description: 'Rebuilds a table from history. This version does not run it, and reports NotSupported.' },
);

export type BatchViewSpec = Static<typeof BatchViewSpec>;
