"""One made-up collider spectrum in each format."""

NATIVE = """qT_low,qT_high,Q_low,Q_high,sqrt_s,abs_y_low,abs_y_high,lepton_pT,\
lepton_eta_low,lepton_eta_high,value,error,corr_fsr
0,2,66,116,8000,0.4,0.8,20,-2.4,2.4,3,0.05,0.03
2,6,66,116,8000,0.4,0.8,20,-2.4,2.4,5,0.1,-0.1
"""
HEPDATA = """
independent_variables:
- header: {name: '$p_T^{\\ell\\ell}$', units: GeV}
  values: [{low: 0, high: 2}, {low: 2, high: 6}, {low: 6, high: .inf}]
dependent_variables:
- header: {name: D(SIG)/DPT, units: FB/GEV}
  qualifiers:
  - {name: RE, value: P P --> Z0 < MU+ MU- > X}
  - {name: SQRT(S), units: TeV, value: 8}
  - {name: M(MU+ MU-), units: GeV, value: 66-116}
  - {name: ABS(YRAP), value: 0.4-0.8}
  - {name: PT(C=MU), units: GeV, value: '> 20'}
  - {name: ABS(ETARAP(C=MU)), value: < 2.4}
  values:
  - value: 3000
    errors: [{label: stat, symerror: 50}, {label: 'fsr, correlated', symerror: 1%}]
  - value: 5000
    errors:
    - {label: stat, symerror: 100}
    - {label: 'fsr, correlated', asymerror: {plus: -150, minus: 50}}
  - {value: 1, errors: [{label: stat, symerror: 1}]}
"""
ARTEMIDE = """Process type,DY
Total cross-section nomalized,False
Point id,process id,s[GeV^2],<Q>[GeV],Qmin[GeV],Qmax[GeV],<y>,yMin,yMax,<qT>[GeV],qTMin[GeV],\
qTMax[GeV],xSec,Uncorr.Err.0,Corr.Err.0,Th.Factor,FiducialCuts,kCut1[GeV],kCut2[GeV],etaMin,etaMax
a,1 / 1 / 1 / 3,6.4e7,91,66,116,0.6,0.4,0.8,1,0,2,3,0.05,0.03,1,True,20,20,-2.4,2.4
b,1 / 1 / 1 / 3,6.4e7,91,66,116,0.6,0.4,0.8,4,2,6,5,0.1,-0.1,0.5,True,20,20,-2.4,2.4
"""
NANGAPARBAT = """
independent_variables:
- header: {name: PT, units: GEV}
  values: [{low: 0.00001, high: 2}, {low: 2, high: 6}]
dependent_variables:
- header: {title: mine, ylabel: "#frac{d#it{#sigma}}{d#it{q}_{T}} [pb GeV^{-1}]"}
  qualifiers:
  - {name: prefactor, value: 2}
  - {name: Vs, value: 8000}
  - {name: Q, low: 66, high: 116, integrate: true}
  - {name: y, low: 0.4, high: 0.8, integrate: true}
  - {name: PS_reduction, pTmin: 20, etamin: -2.4, etamax: 2.4}
  values:
  - {value: 3, errors: [{label: unc, value: 0.05}, {label: add, value: 0.01}]}
  - {value: 5, errors: [{label: unc, value: 0.1}, {label: add, value: -0.02}]}
"""
JAM = """RS,Q,Qmin,Qmax,y,ymin,ymax,ymag,qT,qTmin,qTmax,value,stat_u,%fsr_c,FiducialCuts,\
ktCut1[GeV],pTmin,etaMin,etaMax,beam,target,process,obs,units
8000,91,66,116,0.6,0.4,0.8,True,1,0,2,3,0.05,1,True,20,20,-2.4,2.4,p,p,pp->Z,dsig/dpT,pb/GeV
8000,91,66,116,0.6,0.4,0.8,True,4,2,6,5,0.1,-2,True,20,20,-2.4,2.4,p,p,pp->Z,dsig/dpT,pb/GeV
"""
