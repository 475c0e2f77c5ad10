# Written by vnfpp export. To apply it, and delete what an earlier one has and this one lacks:
#   kubectl apply --prune -l app.kubernetes.io/managed-by=vnfpp -f FILE
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: monitoring-ids-a1-5537f3de9824
  labels:
    app.kubernetes.io/instance: monitoring-ids-a1-5537f3de9824
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: monitoring
    vnfpp/vnf: ids
    vnfpp/position: "0"
    vnfpp/server: a1
  annotations:
    vnfpp/service: monitoring
    vnfpp/vnf: ids
    vnfpp/position: "0"
    vnfpp/server: a1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: monitoring-ids-a1-5537f3de9824
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: monitoring-ids-a1-5537f3de9824
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: monitoring
        vnfpp/vnf: ids
        vnfpp/position: "0"
        vnfpp/server: a1
      annotations:
        vnfpp/service: monitoring
        vnfpp/vnf: ids
        vnfpp/position: "0"
        vnfpp/server: a1
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a1
      containers:
      - name: ids
        image: "registry.example.com/ids:7.0"
        resources:
          requests:
            cpu: "16"
            memory: "64Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: monitoring-ids-a4-d129171d4df7
  labels:
    app.kubernetes.io/instance: monitoring-ids-a4-d129171d4df7
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: monitoring
    vnfpp/vnf: ids
    vnfpp/position: "0"
    vnfpp/server: a4
  annotations:
    vnfpp/service: monitoring
    vnfpp/vnf: ids
    vnfpp/position: "0"
    vnfpp/server: a4
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: monitoring-ids-a4-d129171d4df7
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: monitoring-ids-a4-d129171d4df7
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: monitoring
        vnfpp/vnf: ids
        vnfpp/position: "0"
        vnfpp/server: a4
      annotations:
        vnfpp/service: monitoring
        vnfpp/vnf: ids
        vnfpp/position: "0"
        vnfpp/server: a4
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a4
      containers:
      - name: ids
        image: "registry.example.com/ids:7.0"
        resources:
          requests:
            cpu: "16"
            memory: "64Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: monitoring-flow-export-a1-bff14253a12b
  labels:
    app.kubernetes.io/instance: monitoring-flow-export-a1-bff14253a12b
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: monitoring
    vnfpp/vnf: flow-export
    vnfpp/position: "1"
    vnfpp/server: a1
  annotations:
    vnfpp/service: monitoring
    vnfpp/vnf: flow-export
    vnfpp/position: "1"
    vnfpp/server: a1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: monitoring-flow-export-a1-bff14253a12b
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: monitoring-flow-export-a1-bff14253a12b
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: monitoring
        vnfpp/vnf: flow-export
        vnfpp/position: "1"
        vnfpp/server: a1
      annotations:
        vnfpp/service: monitoring
        vnfpp/vnf: flow-export
        vnfpp/position: "1"
        vnfpp/server: a1
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a1
      containers:
      - name: flow-export
        image: "registry.example.com/flows:2.3"
        resources:
          requests:
            cpu: "2"
            memory: "4Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: monitoring-flow-export-a4-ac3b72f741b9
  labels:
    app.kubernetes.io/instance: monitoring-flow-export-a4-ac3b72f741b9
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: monitoring
    vnfpp/vnf: flow-export
    vnfpp/position: "1"
    vnfpp/server: a4
  annotations:
    vnfpp/service: monitoring
    vnfpp/vnf: flow-export
    vnfpp/position: "1"
    vnfpp/server: a4
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: monitoring-flow-export-a4-ac3b72f741b9
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: monitoring-flow-export-a4-ac3b72f741b9
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: monitoring
        vnfpp/vnf: flow-export
        vnfpp/position: "1"
        vnfpp/server: a4
      annotations:
        vnfpp/service: monitoring
        vnfpp/vnf: flow-export
        vnfpp/position: "1"
        vnfpp/server: a4
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a4
      containers:
      - name: flow-export
        image: "registry.example.com/flows:2.3"
        resources:
          requests:
            cpu: "2"
            memory: "4Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: video-cache-a1-01ceebd25d9f
  labels:
    app.kubernetes.io/instance: video-cache-a1-01ceebd25d9f
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: video
    vnfpp/vnf: cache
    vnfpp/position: "0"
    vnfpp/server: a1
  annotations:
    vnfpp/service: video
    vnfpp/vnf: cache
    vnfpp/position: "0"
    vnfpp/server: a1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: video-cache-a1-01ceebd25d9f
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: video-cache-a1-01ceebd25d9f
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: video
        vnfpp/vnf: cache
        vnfpp/position: "0"
        vnfpp/server: a1
      annotations:
        vnfpp/service: video
        vnfpp/vnf: cache
        vnfpp/position: "0"
        vnfpp/server: a1
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a1
      containers:
      - name: cache
        image: "registry.example.com/cache:7.4"
        resources:
          requests:
            cpu: "16"
            memory: "96Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: video-cache-a2-3883ecb660ea
  labels:
    app.kubernetes.io/instance: video-cache-a2-3883ecb660ea
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: video
    vnfpp/vnf: cache
    vnfpp/position: "0"
    vnfpp/server: a2
  annotations:
    vnfpp/service: video
    vnfpp/vnf: cache
    vnfpp/position: "0"
    vnfpp/server: a2
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: video-cache-a2-3883ecb660ea
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: video-cache-a2-3883ecb660ea
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: video
        vnfpp/vnf: cache
        vnfpp/position: "0"
        vnfpp/server: a2
      annotations:
        vnfpp/service: video
        vnfpp/vnf: cache
        vnfpp/position: "0"
        vnfpp/server: a2
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a2
      containers:
      - name: cache
        image: "registry.example.com/cache:7.4"
        resources:
          requests:
            cpu: "16"
            memory: "96Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: video-shaper-a1-dd0132fe7a58
  labels:
    app.kubernetes.io/instance: video-shaper-a1-dd0132fe7a58
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: video
    vnfpp/vnf: shaper
    vnfpp/position: "1"
    vnfpp/server: a1
  annotations:
    vnfpp/service: video
    vnfpp/vnf: shaper
    vnfpp/position: "1"
    vnfpp/server: a1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: video-shaper-a1-dd0132fe7a58
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: video-shaper-a1-dd0132fe7a58
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: video
        vnfpp/vnf: shaper
        vnfpp/position: "1"
        vnfpp/server: a1
      annotations:
        vnfpp/service: video
        vnfpp/vnf: shaper
        vnfpp/position: "1"
        vnfpp/server: a1
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a1
      containers:
      - name: shaper
        image: "registry.example.com/shaper:1.1"
        resources:
          requests:
            cpu: "4"
            memory: "4Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: video-shaper-a2-e188a2759778
  labels:
    app.kubernetes.io/instance: video-shaper-a2-e188a2759778
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: video
    vnfpp/vnf: shaper
    vnfpp/position: "1"
    vnfpp/server: a2
  annotations:
    vnfpp/service: video
    vnfpp/vnf: shaper
    vnfpp/position: "1"
    vnfpp/server: a2
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: video-shaper-a2-e188a2759778
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: video-shaper-a2-e188a2759778
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: video
        vnfpp/vnf: shaper
        vnfpp/position: "1"
        vnfpp/server: a2
      annotations:
        vnfpp/service: video
        vnfpp/vnf: shaper
        vnfpp/position: "1"
        vnfpp/server: a2
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a2
      containers:
      - name: shaper
        image: "registry.example.com/shaper:1.1"
        resources:
          requests:
            cpu: "4"
            memory: "4Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: voice-border-controlle-a4-2ace3c2f84ad
  labels:
    app.kubernetes.io/instance: voice-border-controlle-a4-2ace3c2f84ad
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: voice
    vnfpp/vnf: border-controller
    vnfpp/position: "0"
    vnfpp/server: a4
  annotations:
    vnfpp/service: voice
    vnfpp/vnf: border-controller
    vnfpp/position: "0"
    vnfpp/server: a4
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: voice-border-controlle-a4-2ace3c2f84ad
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: voice-border-controlle-a4-2ace3c2f84ad
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: voice
        vnfpp/vnf: border-controller
        vnfpp/position: "0"
        vnfpp/server: a4
      annotations:
        vnfpp/service: voice
        vnfpp/vnf: border-controller
        vnfpp/position: "0"
        vnfpp/server: a4
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a4
      containers:
      - name: border-controller
        image: "registry.example.com/sbc:4.0"
        resources:
          requests:
            cpu: "6"
            memory: "16Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: voice-border-controlle-b1-d1e053f22b59
  labels:
    app.kubernetes.io/instance: voice-border-controlle-b1-d1e053f22b59
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: voice
    vnfpp/vnf: border-controller
    vnfpp/position: "0"
    vnfpp/server: b1
  annotations:
    vnfpp/service: voice
    vnfpp/vnf: border-controller
    vnfpp/position: "0"
    vnfpp/server: b1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: voice-border-controlle-b1-d1e053f22b59
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: voice-border-controlle-b1-d1e053f22b59
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: voice
        vnfpp/vnf: border-controller
        vnfpp/position: "0"
        vnfpp/server: b1
      annotations:
        vnfpp/service: voice
        vnfpp/vnf: border-controller
        vnfpp/position: "0"
        vnfpp/server: b1
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - b1
      containers:
      - name: border-controller
        image: "registry.example.com/sbc:4.0"
        resources:
          requests:
            cpu: "6"
            memory: "16Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: vpn-ipsec-a1-a7e6307dc027
  labels:
    app.kubernetes.io/instance: vpn-ipsec-a1-a7e6307dc027
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: vpn
    vnfpp/vnf: ipsec
    vnfpp/position: "0"
    vnfpp/server: a1
  annotations:
    vnfpp/service: vpn
    vnfpp/vnf: ipsec
    vnfpp/position: "0"
    vnfpp/server: a1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: vpn-ipsec-a1-a7e6307dc027
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: vpn-ipsec-a1-a7e6307dc027
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: vpn
        vnfpp/vnf: ipsec
        vnfpp/position: "0"
        vnfpp/server: a1
      annotations:
        vnfpp/service: vpn
        vnfpp/vnf: ipsec
        vnfpp/position: "0"
        vnfpp/server: a1
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a1
      containers:
      - name: ipsec
        image: "registry.example.com/ipsec:5.9"
        resources:
          requests:
            cpu: "8"
            memory: "8Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: vpn-ipsec-b1-5779de8a5a70
  labels:
    app.kubernetes.io/instance: vpn-ipsec-b1-5779de8a5a70
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: vpn
    vnfpp/vnf: ipsec
    vnfpp/position: "0"
    vnfpp/server: b1
  annotations:
    vnfpp/service: vpn
    vnfpp/vnf: ipsec
    vnfpp/position: "0"
    vnfpp/server: b1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: vpn-ipsec-b1-5779de8a5a70
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: vpn-ipsec-b1-5779de8a5a70
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: vpn
        vnfpp/vnf: ipsec
        vnfpp/position: "0"
        vnfpp/server: b1
      annotations:
        vnfpp/service: vpn
        vnfpp/vnf: ipsec
        vnfpp/position: "0"
        vnfpp/server: b1
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - b1
      containers:
      - name: ipsec
        image: "registry.example.com/ipsec:5.9"
        resources:
          requests:
            cpu: "8"
            memory: "8Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: vpn-nat-a2-74c63f3b272d
  labels:
    app.kubernetes.io/instance: vpn-nat-a2-74c63f3b272d
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: vpn
    vnfpp/vnf: nat
    vnfpp/position: "1"
    vnfpp/server: a2
  annotations:
    vnfpp/service: vpn
    vnfpp/vnf: nat
    vnfpp/position: "1"
    vnfpp/server: a2
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: vpn-nat-a2-74c63f3b272d
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: vpn-nat-a2-74c63f3b272d
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: vpn
        vnfpp/vnf: nat
        vnfpp/position: "1"
        vnfpp/server: a2
      annotations:
        vnfpp/service: vpn
        vnfpp/vnf: nat
        vnfpp/position: "1"
        vnfpp/server: a2
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a2
      containers:
      - name: nat
        image: "registry.example.com/nat:1.4"
        resources:
          requests:
            cpu: "4"
            memory: "8Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: vpn-nat-b1-8f11ae482f07
  labels:
    app.kubernetes.io/instance: vpn-nat-b1-8f11ae482f07
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: vpn
    vnfpp/vnf: nat
    vnfpp/position: "1"
    vnfpp/server: b1
  annotations:
    vnfpp/service: vpn
    vnfpp/vnf: nat
    vnfpp/position: "1"
    vnfpp/server: b1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: vpn-nat-b1-8f11ae482f07
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: vpn-nat-b1-8f11ae482f07
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: vpn
        vnfpp/vnf: nat
        vnfpp/position: "1"
        vnfpp/server: b1
      annotations:
        vnfpp/service: vpn
        vnfpp/vnf: nat
        vnfpp/position: "1"
        vnfpp/server: b1
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - b1
      containers:
      - name: nat
        image: "registry.example.com/nat:1.4"
        resources:
          requests:
            cpu: "4"
            memory: "8Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: web-firewall-a2-750dcee9a6a4
  labels:
    app.kubernetes.io/instance: web-firewall-a2-750dcee9a6a4
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: web
    vnfpp/vnf: firewall
    vnfpp/position: "0"
    vnfpp/server: a2
  annotations:
    vnfpp/service: web
    vnfpp/vnf: firewall
    vnfpp/position: "0"
    vnfpp/server: a2
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: web-firewall-a2-750dcee9a6a4
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: web-firewall-a2-750dcee9a6a4
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: web
        vnfpp/vnf: firewall
        vnfpp/position: "0"
        vnfpp/server: a2
      annotations:
        vnfpp/service: web
        vnfpp/vnf: firewall
        vnfpp/position: "0"
        vnfpp/server: a2
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a2
      containers:
      - name: firewall
        image: "registry.example.com/firewall:3.2"
        resources:
          requests:
            cpu: "8"
            memory: "16Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: web-firewall-b1-01945d74e28a
  labels:
    app.kubernetes.io/instance: web-firewall-b1-01945d74e28a
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: web
    vnfpp/vnf: firewall
    vnfpp/position: "0"
    vnfpp/server: b1
  annotations:
    vnfpp/service: web
    vnfpp/vnf: firewall
    vnfpp/position: "0"
    vnfpp/server: b1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: web-firewall-b1-01945d74e28a
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: web-firewall-b1-01945d74e28a
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: web
        vnfpp/vnf: firewall
        vnfpp/position: "0"
        vnfpp/server: b1
      annotations:
        vnfpp/service: web
        vnfpp/vnf: firewall
        vnfpp/position: "0"
        vnfpp/server: b1
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - b1
      containers:
      - name: firewall
        image: "registry.example.com/firewall:3.2"
        resources:
          requests:
            cpu: "8"
            memory: "16Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: web-waf-a2-80911ffe1a44
  labels:
    app.kubernetes.io/instance: web-waf-a2-80911ffe1a44
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: web
    vnfpp/vnf: waf
    vnfpp/position: "1"
    vnfpp/server: a2
  annotations:
    vnfpp/service: web
    vnfpp/vnf: waf
    vnfpp/position: "1"
    vnfpp/server: a2
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: web-waf-a2-80911ffe1a44
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: web-waf-a2-80911ffe1a44
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: web
        vnfpp/vnf: waf
        vnfpp/position: "1"
        vnfpp/server: a2
      annotations:
        vnfpp/service: web
        vnfpp/vnf: waf
        vnfpp/position: "1"
        vnfpp/server: a2
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a2
      containers:
      - name: waf
        image: "registry.example.com/waf:1.9"
        resources:
          requests:
            cpu: "12"
            memory: "32Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: web-waf-b1-0e01675de81c
  labels:
    app.kubernetes.io/instance: web-waf-b1-0e01675de81c
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: web
    vnfpp/vnf: waf
    vnfpp/position: "1"
    vnfpp/server: b1
  annotations:
    vnfpp/service: web
    vnfpp/vnf: waf
    vnfpp/position: "1"
    vnfpp/server: b1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: web-waf-b1-0e01675de81c
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: web-waf-b1-0e01675de81c
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: web
        vnfpp/vnf: waf
        vnfpp/position: "1"
        vnfpp/server: b1
      annotations:
        vnfpp/service: web
        vnfpp/vnf: waf
        vnfpp/position: "1"
        vnfpp/server: b1
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - b1
      containers:
      - name: waf
        image: "registry.example.com/waf:1.9"
        resources:
          requests:
            cpu: "12"
            memory: "32Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: web-load-balancer-a2-998df07ca7c7
  labels:
    app.kubernetes.io/instance: web-load-balancer-a2-998df07ca7c7
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: web
    vnfpp/vnf: load-balancer
    vnfpp/position: "2"
    vnfpp/server: a2
  annotations:
    vnfpp/service: web
    vnfpp/vnf: load-balancer
    vnfpp/position: "2"
    vnfpp/server: a2
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: web-load-balancer-a2-998df07ca7c7
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: web-load-balancer-a2-998df07ca7c7
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: web
        vnfpp/vnf: load-balancer
        vnfpp/position: "2"
        vnfpp/server: a2
      annotations:
        vnfpp/service: web
        vnfpp/vnf: load-balancer
        vnfpp/position: "2"
        vnfpp/server: a2
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - a2
      containers:
      - name: load-balancer
        image: "registry.example.com/balancer:2.8"
        resources:
          requests:
            cpu: "4"
            memory: "8Gi"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: web-load-balancer-b1-0817d3bbd168
  labels:
    app.kubernetes.io/instance: web-load-balancer-b1-0817d3bbd168
    app.kubernetes.io/managed-by: vnfpp
    vnfpp/service: web
    vnfpp/vnf: load-balancer
    vnfpp/position: "2"
    vnfpp/server: b1
  annotations:
    vnfpp/service: web
    vnfpp/vnf: load-balancer
    vnfpp/position: "2"
    vnfpp/server: b1
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/instance: web-load-balancer-b1-0817d3bbd168
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: web-load-balancer-b1-0817d3bbd168
        app.kubernetes.io/managed-by: vnfpp
        vnfpp/service: web
        vnfpp/vnf: load-balancer
        vnfpp/position: "2"
        vnfpp/server: b1
      annotations:
        vnfpp/service: web
        vnfpp/vnf: load-balancer
        vnfpp/position: "2"
        vnfpp/server: b1
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
            - matchFields:
              - key: metadata.name
                operator: In
                values:
                - b1
      containers:
      - name: load-balancer
        image: "registry.example.com/balancer:2.8"
        resources:
          requests:
            cpu: "4"
            memory: "8Gi"
