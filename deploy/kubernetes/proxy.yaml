apiVersion: apps/v1
kind: Deployment
metadata:
  name: isvb-proxy
spec:
  # Every proxy hashes a dataset to the same replica.
  replicas: 2
  selector:
    matchLabels: {app: isvb-proxy}
  template:
    metadata:
      labels: {app: isvb-proxy}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 101
        fsGroup: 101
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: nginx
          image: nginxinc/nginx-unprivileged:stable
          ports:
            - {name: grpc-tls, containerPort: 50443}
          readinessProbe:
            tcpSocket: {port: grpc-tls}
            periodSeconds: 5
          livenessProbe:
            tcpSocket: {port: grpc-tls}
            periodSeconds: 10
          resources:
            requests: {cpu: 250m, memory: 128Mi}
            limits: {cpu: "2", memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/nginx/conf.d, readOnly: true}
            - {name: tls, mountPath: /etc/isvb/tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: isvb-proxy}
        - name: tls
          secret: {secretName: isvb-tls, defaultMode: 0440}
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: isvb
spec:
  selector: {app: isvb-proxy}
  ports: [{name: grpc-tls, port: 443, targetPort: grpc-tls}]
