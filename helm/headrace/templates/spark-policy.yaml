# RBAC can only let a Spark driver make and delete any pod. This holds it to its own view's executors, which have no
# token and no access to the node. Like the definitions, there is one for the whole cluster.
# {{ if .Values.crds.install }}
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: spark.headrace.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - {apiGroups: [""], apiVersions: [v1], operations: [CREATE, DELETE], resources: [pods]}
  matchConditions:
    - name: a-driver
      expression: request.userInfo.username.matches('^system:serviceaccount:[^:]+:headrace-spark[.]')
  variables:
    - name: deletes
      expression: request.operation == 'DELETE'
    - name: pod
      expression: "variables.deletes ? oldObject : object"
    - name: spec
      expression: variables.pod.spec
    - name: containers
      expression: variables.spec.containers + variables.spec.?initContainers.orValue([])
  validations:
    - message: a Spark driver may make and delete only the executors of its own view
      expression: >-
        variables.pod.metadata.?labels[?'headrace.dev/role'].orValue('') == 'spark' &&
        request.userInfo.username.endsWith(
          ':headrace-spark.' + variables.pod.metadata.?labels[?'headrace.dev/name'].orValue(''))
    - message: an executor has no service account, and no priority of the system
      expression: >-
        variables.deletes ||
        variables.spec.?serviceAccountName.orValue('default') == 'default' &&
        !variables.spec.?automountServiceAccountToken.orValue(true) &&
        !variables.spec.?priorityClassName.orValue('').startsWith('system-')
    - message: an executor has no access to its node
      expression: >-
        variables.deletes ||
        !variables.spec.?hostNetwork.orValue(false) && !variables.spec.?hostPID.orValue(false) &&
        !variables.spec.?hostIPC.orValue(false) && !has(variables.spec.nodeName) &&
        variables.containers.all(c, c.?ports.orValue([]).all(port, !has(port.hostPort))) &&
        variables.spec.?volumes.orValue([]).all(v,
          has(v.emptyDir) || has(v.downwardAPI) || has(v.persistentVolumeClaim) || has(v.ephemeral) ||
          has(v.configMap) || has(v.secret) || has(v.csi))
    - message: an executor is neither root nor privileged
      expression: >-
        variables.deletes ||
        variables.spec.?securityContext.?runAsNonRoot.orValue(false) &&
        variables.spec.?securityContext.?seccompProfile.?type.orValue('') == 'RuntimeDefault' &&
        variables.containers.all(c,
          !c.?securityContext.?allowPrivilegeEscalation.orValue(true) &&
          c.?securityContext.?runAsNonRoot.orValue(true) && !has(c.securityContext.seccompProfile) &&
          'ALL' in c.?securityContext.?capabilities.?drop.orValue([]) && !has(c.securityContext.capabilities.add))
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: spark.headrace.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  policyName: spark.headrace.dev
  validationActions: [Deny]
# {{ end }}
