/** Where an IngestSource's records come from. */
import { Type, type Static } from '@sinclair/typebox';
import { Duration } from './vocabulary.ts';

export const Files = Type.Object(
  {
    directory: Type.Object(
      {
        path: Type.String({
          description: 'The folder: inside the claim on Kubernetes, and relative to the YAML file when run locally.',
          minLength: 1,
          maxLength: 1024,
        }),
        claimName: Type.Optional(
          Type.String({
            description: 'The PersistentVolumeClaim that holds the folder. Needed on Kubernetes.',
            minLength: 1,
            maxLength: 253,
          }),
        ),
      },
      { description: 'A folder to watch, with its subfolders.' },
    ),
    pattern: Type.Optional(
      Type.String({
        description: 'A glob such as *.csv.gz. One without a slash is matched against the file name alone.',
        minLength: 1,
        maxLength: 256,
      }),
    ),
    settle: Duration({
      description: 'How long a file must stay unchanged before it is taken as fully written.',
      default: '5s',
    }),
  },
  { description: 'Reads files as they appear. Each record enters exactly once.' },
);

export type Files = Static<typeof Files>;
