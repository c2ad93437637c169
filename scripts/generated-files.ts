/** The committed files that are made from the schemas. */
import { stringify } from 'yaml';
import { customResourceDefinition, pluralOf } from '../src/crds/definition.ts';
import { KINDS } from '../src/crds/kinds.ts';
import { grafanaDashboard } from './grafana-dashboard.ts';
import { referencePage } from './reference-page.ts';

/** Under templates/, since Helm never upgrades what is in a chart's crds/. The files are plain YAML all the same. */
export const CRD_FOLDER = 'helm/headrace/templates/crds';

/** Each file's text, by its path in the repository. */
export function generatedFiles(): Map<string, string> {
  const definitions = KINDS.map((kind): [string, string] => [
    `${CRD_FOLDER}/${pluralOf(kind)}.yaml`,
    // Kubernetes reads YAML 1.1, in which more bare words are booleans.
    '# Written by `npm run generate` from src/crds. Do not edit.\n' +
      '# {{ if .Values.crds.install }}\n' +
      stringify(customResourceDefinition(kind), { version: '1.1', lineWidth: 120 }) +
      '# {{ end }}\n',
  ]);
  return new Map([
    ...definitions,
    ['docs/reference.md', referencePage()],
    ['helm/headrace/monitoring/dashboard.json', grafanaDashboard()],
  ]);
}
