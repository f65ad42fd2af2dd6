apiVersion: apps/v1
kind: Deployment
metadata:
  name: wholly-example
spec:
  replicas: 2
  strategy:
    type: RollingUpdate
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: wholly-example }
  template:
    metadata:
      labels: { app: wholly-example }
    spec:
      # Covers drainDelay (5 s), the image's shutdownTimeout (5 s) and clean-up (4 s). No preStop hook is needed.
      terminationGracePeriodSeconds: 30
      containers:
        - name: app
          image: wholly-example:1
          ports:
            - { name: http, containerPort: 3000 }
          startupProbe:
            httpGet: { path: /livez, port: http }
            periodSeconds: 1
            failureThreshold: 30
          livenessProbe:
            httpGet: { path: /livez, port: http }
            periodSeconds: 10
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
            failureThreshold: 2
          resources:
            requests: { cpu: 100m, memory: 128Mi }
            limits: { memory: 256Mi }
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: wholly-example
spec:
  selector: { app: wholly-example }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: wholly-example
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: wholly-example }
