# Written by `npm run generate` from src/crds. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: batchviews.headrace.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: headrace.dev
  scope: Namespaced
  names:
    kind: BatchView
    listKind: BatchViewList
    singular: batchview
    plural: batchviews
    shortNames:
      - bview
    categories:
      - headrace
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Table
          type: string
          jsonPath: .spec.table
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: Rebuilds a table from history. This version does not run it, and reports NotSupported.
          required:
            - spec
          properties:
            apiVersion:
              type: string
              description: headrace.dev/v1alpha1
            kind:
              type: string
              description: BatchView
            metadata:
              type: object
            spec:
              description: Rebuilds a table from history. This version does not run it, and reports NotSupported.
              type: object
              required:
                - table
              properties:
                table:
                  description: The ServingTable to rebuild.
                  pattern: ^[a-z]([-a-z0-9]*[a-z0-9])?$
                  maxLength: 52
                  type: string
                schedule:
                  description: When to run, in five-field cron syntax.
                  minLength: 1
                  maxLength: 128
                  type: string
            status:
              description: What the operator last saw.
              default: {}
              type: object
              properties:
                observedGeneration:
                  description: The generation that the operator last looked at, or -1 before it has.
                  format: int64
                  default: -1
                  type: integer
                conditions:
                  description: Ready, Reconciling and Stalled.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  type: array
                  items:
                    description: One aspect of the state of the resource.
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - observedGeneration
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                        enum:
                          - Ready
                          - Reconciling
                          - Stalled
                        description: "Ready: the pods run the current spec. Reconciling: the operator is working or waiting. Stalled: something
                          has to be corrected."
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether the condition holds.
                      reason:
                        description: The cause, as one constant word.
                        type: string
                      message:
                        description: The cause, for people.
                        type: string
                      observedGeneration:
                        description: The generation that the condition is about.
                        format: int64
                        type: integer
                      lastTransitionTime:
                        description: When status last changed.
                        format: date-time
                        type: string
          x-kubernetes-validations:
            - rule: self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$') && size(self.metadata.name) <= 52
              message: a name has at most 52 lower-case letters, digits and hyphens, starts with a letter and does not end with a
                hyphen
